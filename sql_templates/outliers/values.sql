-- {{ title }}: the far outliers become missing.
create or replace temp table step_values as
select true as changes_1, {{ sql.typed(none, column.type) }} as value_1, {{ frame.key() }}row_id
from step_outliers
where is_blanked
