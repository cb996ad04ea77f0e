{# Whether the file has metadata of its writer's, and its decimals that are too long for DuckDB. #}
select
    (select count(*) > 0 from parquet_kv_metadata({{ file | literal }})),
    (select list(name) from parquet_schema({{ file | literal }}) where precision > 38)
