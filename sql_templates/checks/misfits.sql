select
    count(*),
    cast(arg_min(computed.{{ value }}, computed.row_id) as varchar),
    {{ sql.example_ids(ids, own, "work_rows", examples) }}
from {{ table }} as computed
inner join work_rows on work_rows.{{ own.row }} = computed.row_id
where computed.{{ value }} is not null and {{ sql.fits("computed." ~ value, type) }} is not true
