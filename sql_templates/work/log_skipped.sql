insert into work_changes (turn, copy_id, row_id, column_name, state, how)
select {{ turn.number }}, {{ copy.number_in_work(turn) }}, {{ own.row }}, {{ column.name | literal }}, 'skipped', 'universe'
from {{ copy.work_rows(turn) }}
where {{ column.universe.sql }} is false
    and {{ column.state }} <> 'skipped'
    and {{ column.reported }} is distinct from {{ sql.typed(column.keys.outside, column.type) }}
