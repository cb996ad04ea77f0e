select {{ names | map("identifier") | join(", ") if names is defined else "*" }} from {{ table }}
