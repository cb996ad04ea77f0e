select count(*) from read_parquet({{ file | literal }}, hive_partitioning = false)
