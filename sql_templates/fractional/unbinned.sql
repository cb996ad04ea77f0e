select count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
where {{ own.row }} in (select row_id from step_draft)
    and {{ column.sql }} is not null and {{ column.state }} not in ('outside', 'skipped') and {{ level }} is null
