insert into work_gaps
{% for member in rule.members %}
select {{ turn.number }}, {{ own.row }}, {{ member.name | literal }}, 'contradiction', null, false
from work_rows
where {{ rule.sql("contradicts") }} and {{ sql.lacks(member) }}
{{ "union all" if not loop.last }}
{% endfor %}
{% if rule.total and rule.require %}
union all
select {{ turn.number }}, {{ own.row }}, {{ rule.total.name | literal }}, 'deduction', null, false
from work_rows
where {{ rule.sql("lacks_only_total") }}
{% endif %}
