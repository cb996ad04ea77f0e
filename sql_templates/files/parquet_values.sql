select count({{ name | identifier }}) from read_parquet({{ file | literal }}, hive_partitioning = false)
