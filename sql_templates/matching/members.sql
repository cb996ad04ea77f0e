-- {{ title }}: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    {{ copy.key(turn, "step_roles.") }}step_roles.row_id,
{% if turn.resamples %}
    step_roles.original_id,
{% endif %}
{% for name in carried %}
    step_roles.{{ name }},
{% endfor %}
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
{{ sql.same_cell(classes) -}}
where step_cells.is_served
