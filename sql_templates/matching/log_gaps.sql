insert into work_gaps
with unfilled as (
    select
        step_roles.*,
        step_cells.cell_id,
{% if roles.is_constrained %}
        coalesce(step_refusals.reason, cast(step_roles.role as varchar)) as reason
{% else %}
        step_roles.role as reason
{% endif %}
    from step_roles
    left join step_cells
{{ sql.same_cell(roles) }}    and step_cells.role = 'recipient'
{% if roles.is_constrained %}
    left join step_refusals using (row_id)
{% endif %}
    where step_roles.role <> 'donor'
        and row_id not in (select row_id from step_matches)
        and (step_cells.is_served and step_cells.rung < {{ retry_below }}) is not true
)
{% for target in roles.targets %}
select
    {{ turn.number }}, row_id, {{ target.column.name | literal }}, reason, cell_id,
    role = 'recipient' and {{ target.is_overwritten | literal }}
from unfilled
where role <> 'recipient' or takes_{{ loop.index }}
{{ "union all" if not loop.last }}
{% else %}
select {{ turn.number }}, row_id, null, reason, cell_id, true
from unfilled
{% endfor %}
