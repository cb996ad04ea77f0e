insert into work_gaps
with unfilled as (
    select step_roles.*, step_cells.cell_id
    from step_roles
    left join step_cells
{% for key in roles.cell_keys %}
        {{ "on" if loop.first else "and" }} step_roles.{{ key }} is not distinct from step_cells.{{ key }}
{% endfor %}
        and step_cells.role = 'recipient'
    where step_roles.role <> 'donor' and row_id not in (select row_id from step_matches)
)
{% for target in roles.targets %}
select
    {{ turn.number }}, row_id, {{ target.column.name | literal }}, role, cell_id,
    role = 'recipient' and {{ target.is_overwritten | literal }}
from unfilled
where role <> 'recipient' or takes_{{ loop.index }}
{{ "union all" if not loop.last }}
{% else %}
select {{ turn.number }}, row_id, null, role, cell_id, true
from unfilled
{% endfor %}
