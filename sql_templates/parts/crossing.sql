{% import "parts/macros.sql" as parts %}
{# By way of grouping: how many groups lie in several parts, the first few, and two parts of the first. #}
with listed as (
{% if files %}
    from read_parquet({{ sql.file_list(files) }}, hive_partitioning = false)
{% else %}
    {{ parts.groups_by_part(groupings, partition) }}
{% endif %}
),
crossing as (
    select place, array_to_string(name, '/') as label, min(part) as first, max(part) as second
    from listed
    group by place, name
    having first <> second
)
select place, count(*), min(label, {{ examples }}), arg_min(first, label), arg_min(second, label)
from crossing
group by place
order by place
