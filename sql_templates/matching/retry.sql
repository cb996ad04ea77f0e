-- {{ title }}: recipients that found no fitting donor try a wider class.
create or replace temp table step_roles as
select
    step_roles.*{{ " exclude (first_rung)" if roles.is_retry }},
    if(step_roles.role = 'donor', 0, step_cells.rung + 1) as first_rung
from step_roles
left join step_cells
{{ sql.same_cell(roles) }}    and step_cells.role = 'recipient'
where step_roles.role = 'donor'
    or step_cells.is_served and step_cells.rung < {{ retry_below }} and row_id not in (select row_id from step_matches)
