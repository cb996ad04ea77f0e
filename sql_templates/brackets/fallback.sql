{% set low, high = "step_roles." ~ roles.keys[roles.strict | length - 2], "step_roles." ~ roles.keys[roles.strict | length - 1] %}
-- {{ title }}: a bracket with no donor gives its midpoint, or 1 more than the bottom of a top-open one.
create or replace temp table step_matches as
select * from step_matches
union all by name
select
    row_id, cell_id,
    if({{ high }} is null, 'above bracket', 'midpoint') as how,
    if(
        {{ high }} is null,
        least(greatest({{ low }}, {{ step.bottom | literal }}) + 1, {{ step.top | literal }}),
        greatest({{ low }}, {{ step.bottom | literal }}) / 2 + {{ high }} / 2
    ) as value
from step_roles
inner join step_cells
{{ sql.same_cell(roles) -}}
where step_cells.role = 'recipient' and pool_donors = 0 and coalesce({{ low }}, {{ high }}) is not null
