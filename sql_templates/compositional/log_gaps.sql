insert into work_gaps
{% for member in rule.members %}
select {{ turn.number }}, {{ copy.number(turn) }}, {{ own.row }}, {{ member.name | literal }}, if({{ is_imputed }}, 'imputed contradiction', 'contradiction'), null, false
from {{ copy.work_rows(turn) }}
where {{ rule.sql("contradicts") }} and {{ sql.lacks(member) }}
{{ "union all" if not loop.last }}
{% endfor %}
{% if rule.total and rule.require %}
union all
select {{ turn.number }}, {{ copy.number(turn) }}, {{ own.row }}, {{ rule.total.name | literal }}, 'deduction', null, false
from {{ copy.work_rows(turn) }}
where {{ rule.sql("lacks_only_total") }}
{% endif %}
