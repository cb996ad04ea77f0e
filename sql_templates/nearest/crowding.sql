{# How many points the average point shares its cube of four steps with. The screen can't tell those apart. #}
select sum(points * points) / sum(points)
from (
    select count(*) as points
    from step_points
    group by subpool{% for axis in screen.axes %}, floor(({{ axis.name }} - {{ screen.origins[axis.name] | literal }}) * {{ (screen.steps(axis) / 4) | literal }}){% endfor +%}
)
