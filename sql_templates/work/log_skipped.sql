insert into work_changes (turn, row_id, column_name, state, how)
select {{ turn.number }}, {{ own.row }}, {{ column.name | literal }}, 'skipped', 'universe'
from work_rows
where {{ column.universe.sql }} is false
    and {{ column.state }} <> 'skipped'
    and {{ column.reported }} is distinct from {{ sql.typed(column.keys.outside, column.type) }}
