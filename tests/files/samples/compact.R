# Sequences that R saves as their ends, and a text that it marks as Latin-1.
note <- c("l\x92eau \x80", "caf\xe9", NA, "a", "a")
Encoding(note) <- "latin1"
saveRDS(
  data.frame(down = 5:1, below = -1:-5, large = 3000000004:3000000000, text = as.character(5:1), note = note, level = factor(note)),
  "compact.rds"
)
