-- The input's files.
create or replace temp view sqlimpute_files as
{% if partitions %}
select
    * exclude ({{ path_column }}),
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
