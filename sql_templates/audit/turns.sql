create temp table report_turns as
select turn, cast(step as varchar) as step, cycle
from (
    values
{% for turn in turns %}
        ({{ turn.number }}, {{ turn.step | literal }}, {{ turn.place.cycle }}){{ "," if not loop.last }}
{% endfor %}
) as turns (turn, step, cycle)
