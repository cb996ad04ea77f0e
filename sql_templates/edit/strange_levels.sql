{% import "work/macros.sql" as work %}
{% set written = "cast(computed.%s as %s)" % (value, column.type) %}
select
    count(*),
    cast(arg_min(computed.{{ value }}, computed.row_id) as varchar),
    {{ sql.example_ids(ids, own, "work_rows", examples) }}
from {{ table }} as computed
inner join work_rows on work_rows.{{ own.row }} = computed.row_id
where {{ written }} is not null and {{ work.rank(written, column.type, column.levels) }} is null
