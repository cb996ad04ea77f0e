{# A text that isn't a number, whether all are whole ones, and one that a double would round. #}
with cells as (
    select distinct {{ value }} as cell from {{ table }}
)
select
    min(cell) filter (not regexp_full_match(cell, '[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?')),
    coalesce(bool_and(regexp_full_match(cell, '[-+]?\d+') and try_cast(cell as bigint) is not null) filter (cell is not null), false),
    min(cell) filter (regexp_matches(cell, '^[-+]?0*([1-9]\d{16}|9\d{15})|^[-+0.]*[1-9](\.?\d){16,}[1-9]') or {{ exact.loses_cents_as_double("cell") }})
from cells
