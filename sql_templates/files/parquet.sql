{## parquet_file #}
select * from read_parquet({{ file | literal }}, hive_partitioning = false)

{## parquet_names #}
select name from parquet_schema({{ file | literal }})

{## parquet_values #}
select count({{ name | identifier }}) from read_parquet({{ file | literal }}, hive_partitioning = false)

{## parquet #}
-- The input's files.
create or replace temp view sqlimpute_files as
{% for files, empty in runs %}
{% if not loop.first +%}
union all
{% endif %}
{% if partitions or runs | length > 1 %}
select
{% if runs | length > 1 %}
{% for name, type in stored.items() %}
    {{ "cast(null as %s) as " % type if name in empty }}{{ name | identifier }}{{ "," if partitions or not loop.last }}
{% endfor %}
{% else %}
    * exclude ({{ path_column }}),
{% endif %}
{% for key, type, pattern in partitions %}
{% set value = "regexp_extract(" ~ path_column ~ ", " ~ pattern | literal ~ ", 1)" %}
    cast(if({{ value }} in ({{ sql.listed(nulls) }}), null, url_decode({{ value }})) as {{ type }}) as {{ key | identifier }}{{ "," if not loop.last }}
{% endfor %}
{% else %}
select *
{% endif %}
from read_parquet(
    {{ sql.file_list(files) }},
{% if partitions %}
    filename = {{ path_column | literal }},
{% endif %}
    hive_partitioning = false
)
{%- endfor %}

{## parquet_extras #}
{# Whether the file has metadata of its writer's, and its decimals that are too long for DuckDB. #}
select
    (select count(*) > 0 from parquet_kv_metadata({{ file | literal }})),
    (select list(name) from parquet_schema({{ file | literal }}) where precision > 38)

{## parquet_rows #}
select count(*) from read_parquet({{ file | literal }}, hive_partitioning = false)
