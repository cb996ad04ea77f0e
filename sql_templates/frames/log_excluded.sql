insert into work_gaps
{% for column in columns %}
select {{ turn.number }}, {{ frame.copy_number }}, {{ own.row }}, {{ column.name | literal }}, 'excluded', null, false
from {{ frame.rows }}
where {{ column.when.lacking }} and {{ turn.inside }} and not {{ frame.may_change }}
{{ "union all" if not loop.last }}
{% endfor %}
