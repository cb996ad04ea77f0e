select keyword_name from duckdb_keywords()
