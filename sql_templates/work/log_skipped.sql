insert into work_changes (step_run, imputation_id, row_id, column_name, state, how)
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ column.name | literal }}, 'skipped', 'universe'
from {{ frame.rows }}
where {{ column.universe.sql }} is false
    and {{ column.state }} <> 'skipped'
    and {{ column.reported }} is distinct from {{ sql.typed(column.keys.outside, column.type) }}
