{% set size = "length" if space.is_weighted else "donors" %}
-- {{ title }}: give each donor a place{{ " on a line, as long as its weight" if space.is_weighted }}, so that those of a point, and those of a box, stand together.
create or replace temp table step_points as
select *, cast(sum({{ size }}) over (order by subpool, node rows unbounded preceding) as bigint) - {{ size }} as place
from step_points;

create or replace temp table step_placed_donors as
select step_donors.*, place
from step_donors
inner join step_points on step_points.subpool = step_donors.subpool and step_points.point = step_donors.row_id
where donors = 1
{% if not roles.requirement %}
union all
{% if space.is_weighted %}
select step_donors.*, place + cast(sum(step_donors.length) over (partition by place order by row_id) as bigint) - step_donors.length
{% else %}
select step_donors.*, place + row_number() over (partition by place order by row_id) - 1
{% endif %}
from step_donors
inner join step_points
    on step_points.subpool = step_donors.subpool
{% for axis in space.axes %}
    and step_points.{{ axis.name }} is not distinct from step_donors.{{ axis.name }}
{% endfor %}
where donors > 1
{% endif %}
