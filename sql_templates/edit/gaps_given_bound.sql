select {{ copy.number_in_work(turn) }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
semi join step_edits on step_edits.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_edits") }}
where work_rows.{{ column.sql }} is null
{{ copy.first_found(turn) }}
