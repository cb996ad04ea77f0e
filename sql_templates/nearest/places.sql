-- {{ title }}: give each donor a place, so that those of a point, and those of a box, stand together.
create or replace temp table step_points as
select *, cast(sum(donors) over (order by subpool, node rows unbounded preceding) as bigint) - donors as place
from step_points;

create or replace temp table step_placed_donors as
select step_donors.*, place
from step_donors
inner join step_points on step_points.subpool = step_donors.subpool and step_points.point = step_donors.row_id
where donors = 1
{% if not roles.requirement %}
union all
select step_donors.*, place + row_number() over (partition by place order by row_id) - 1
from step_donors
inner join step_points
    on step_points.subpool = step_donors.subpool
{% for axis in space.axes %}
    and step_points.{{ axis.name }} is not distinct from step_donors.{{ axis.name }}
{% endfor %}
where donors > 1
{% endif %}
