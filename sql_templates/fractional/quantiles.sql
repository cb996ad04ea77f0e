select quantile_disc({{ sql.as_number(column.as_expression().ranked) }}, [{% for cut in range(1, count) %}{{ (cut / count) | literal }}, {% endfor %}])
from (
    select distinct {{ own.position }}, {{ column.sql }}
    from work_rows
    where {{ own.row }} in (select row_id from step_draft) and {{ column.state }} not in ('outside', 'skipped')
)
