select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
semi join step_edits on {{ frame.finds("frame", "step_edits") }}
where frame.{{ column.sql }} is null
{{ frame.first_found }}
