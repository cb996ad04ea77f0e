select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
semi join step_edits on step_edits.row_id = work_rows.{{ own.row }}
where work_rows.{{ column.sql }} is null
