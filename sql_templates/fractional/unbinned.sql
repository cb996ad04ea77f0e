select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ own.row }} in (select row_id from step_draft)
    and {{ column.sql }} is not null and {{ column.state }} not in ('outside', 'skipped') and {{ level }} is null
