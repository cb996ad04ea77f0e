-- {{ title }}: an outlier that stays, or that a later step brings back, neither gives nor enters a fit.
update work_rows
set {{ column.outlier }} = step_outliers.amount
from step_outliers
where step_outliers.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_outliers") }}
