-- {{ title }}: the milder outliers stay, but neither give nor enter a fit.
update work_rows
set {{ column.is_excluded }} = true
from step_outliers
where step_outliers.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_outliers") }} and not step_outliers.is_blanked
