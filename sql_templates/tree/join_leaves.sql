-- {{ title }}: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.{{ sql.original(run) }}{{ frame.same("step_leaves", "step_roles") }}
