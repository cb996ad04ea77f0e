-- {{ title }}: recipients that found no fitting donor try a wider class.
create or replace temp table step_roles as
select
    step_roles.*{{ " exclude (first_width)" if classes.is_retry }},
    if(step_roles.role = 'donor', 0, step_cells.width + 1) as first_width
from step_roles
left join step_cells
{{ sql.same_cell(classes) }}    and step_cells.role = 'recipient'
where step_roles.role = 'donor'
    or step_cells.may_retry and {{ sql.is_unmatched(turn, "step_roles") }}
