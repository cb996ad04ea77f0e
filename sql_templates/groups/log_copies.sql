insert into work_changes (turn, copy_id, row_id, column_name, state, how, donor_id)
{% for column in columns %}
select {{ turn.number }}, {{ copy.number(turn) }}, row_id, {{ column.name | literal }}, state_{{ loop.index }}, 'member', giver_{{ loop.index }}
from step_values
where changes_{{ loop.index }}
{{ "union all" if not loop.last }}
{% endfor %}
