select rule
from read_csv({{ file | literal }}, all_varchar = true, header = true, delim = ',', quote = '"', escape = '"', hive_partitioning = false)
where {{ step | literal }} in (step, step[2:]) and node = regexp_extract({{ label | literal }}, '.*(?:^|, )node (\d+)', 1)
