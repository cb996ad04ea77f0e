-- {{ title }}: give each donor a seat, so that those of a point, and those of a box, sit together.
create or replace temp table step_points as
select *, cast(sum(donors) over (order by zone, node rows unbounded preceding) as bigint) - donors as seat
from step_points;

create or replace temp table step_seats as
select step_givers.*, seat
from step_givers
inner join step_points on step_points.zone = step_givers.zone and step_points.point = step_givers.row_id
where donors = 1
{% if not roles.requirement %}
union all
select step_givers.*, seat + row_number() over (partition by seat order by row_id) - 1
from step_givers
inner join step_points
    on step_points.zone = step_givers.zone
{% for axis in space.axes %}
    and step_points.{{ axis.name }} is not distinct from step_givers.{{ axis.name }}
{% endfor %}
where donors > 1
{% endif %}
