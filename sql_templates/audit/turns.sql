create temp table report_turns as
select turn, cast(step as varchar) as step, cycle, donor_file
from (
    values
{% for turn in turns %}
        ({{ turn.number }}, {{ turn.step | literal }}, {{ turn.place.cycle }}, {{ files.index(turn.bound.donor_file) + 1 if turn.bound.donor_file else 0 }}){{ "," if not loop.last }}
{% endfor %}
) as turns (turn, step, cycle, donor_file)
