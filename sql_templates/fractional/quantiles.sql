{% set ranked = column.as_expression().ranked %}
select quantile_disc({{ ranked.sql if ranked.type is exact_type else sql.as_number(ranked) }}, [{% for cut in range(1, count) %}{{ (cut / count) | literal }}, {% endfor %}])
from (
    select distinct {{ own.position }}, {{ column.sql }}
    from {{ frame.rows }}
    where {{ own.row }} in (select row_id from step_draft) and {{ column.state }} not in ('outside', 'skipped')
)
