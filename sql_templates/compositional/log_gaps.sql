insert into work_gaps
{% for member in rule.members %}
select {{ run.number }}, {{ frame.number() }}, {{ own.row }}, {{ member.name | literal }}, if({{ is_imputed }}, 'imputed contradiction', 'contradiction'), null, false
from {{ frame.rows }}
where {{ rule.sql("contradicts") }} and {{ member.when.lacking }}
{{ "union all" if not loop.last }}
{% endfor %}
{% if rule.total and rule.require %}
union all
select {{ run.number }}, {{ frame.number() }}, {{ own.row }}, {{ rule.total.name | literal }}, 'deduction', null, false
from {{ frame.rows }}
where {{ rule.sql("lacks_only_total") }}
{% endif %}
