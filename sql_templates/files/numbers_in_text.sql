{# A text that isn't a number, and whether all are whole ones. #}
with cells as (
    select distinct {{ value }} as cell from {{ table }}
)
select
    min(cell) filter (not regexp_full_match(cell, '[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?')),
    coalesce(bool_and(regexp_full_match(cell, '[-+]?\d+') and try_cast(cell as bigint) is not null) filter (cell is not null), false)
from cells
