select
    count(*),
    cast(arg_min(computed.{{ value }}, computed.row_id) as varchar),
    {{ sql.example_ids(ids, own, "work_rows", examples) }}
from {{ table }} as computed
inner join work_rows on work_rows.{{ own.row }} = computed.row_id
where {{ sql.is_misfit("computed." ~ value, type) }}
