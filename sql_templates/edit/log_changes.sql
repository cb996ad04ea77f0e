insert into work_changes (turn, copy_id, row_id, column_name, state, how{{ ", rules" if has_rules }})
{% for column in columns %}
select {{ turn.number }}, {{ copy.number(turn) }}, row_id, {{ column.name | literal }}, {{ "state_%d" % loop.index if column in amending else "'edited'" }}, {{ how | literal }}{{ ", rules_%d" % loop.index if has_rules }}
from step_values
where changes_{{ loop.index }} and {{ column.has_flag | literal }}
{{ "union all" if not loop.last }}
{% endfor %}
