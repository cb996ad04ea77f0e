-- {{ what | comment }} wasn't a file or a stored table, so a copy was saved with this script.
{# Each name is of one kind in every script, or one script couldn't replace what another left. #}
create or replace temp {{ "view" if table == "sqlimpute_data" else "table" }} {{ table }} as
select
{% for name, type in types.items() %}
    cast({{ name | identifier }} as {{ "INTEGER" if type == '"NULL"' else type }}) as {{ name | identifier }}{{ "," if not loop.last }}
{% endfor %}
from read_parquet({{ path | literal }}, hive_partitioning = false)
