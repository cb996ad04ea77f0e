insert into work_gaps
{% for column in columns %}
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ column.name | literal }}, 'excluded', null, false
from {{ frame.rows }}
where {{ column.when.lacking }} and {{ run.inside }} and not {{ frame.may_change }}
{{ "union all" if not loop.last }}
{% endfor %}
