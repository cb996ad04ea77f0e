-- {{ title }}: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
{% for name in roles.extras %}
    step_roles.{{ name }},
{% endfor %}
{% if roles.is_weighted %}
    step_roles.weight,
{% endif %}
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
{% for key in roles.cell_keys %}
    {{ "on" if loop.first else "and" }} step_roles.{{ key }} {{ "is not distinct from" if key in roles.keys else "=" }} step_cells.{{ key }}
{% endfor %}
where step_cells.is_served
