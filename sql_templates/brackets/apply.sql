-- {{ title }}: write the amounts and their summaries.
{% for person in people %}
{% set amount, number = person.amount, loop.index %}
{% if not step.spouse %}
update work_rows
set
{% set s, d, e, t = person.summaries %}
    {{ s.sql }} = -1, {{ d.sql }} = {{ amount.sql }}, {{ e.sql }} = {{ amount.sql }}, {{ t.sql }} = 2
where {{ amount.sql }} >= {{ step.bottom | literal }}{{ " and %s <= %s" % (amount.sql, step.top | literal) if step.top is not none }} and {{ amount.state }} not in ('outside', 'skipped')
{%- for universe in (turn.universe, amount.universe) if universe %} and {{ universe.sql }}{% endfor %};

{% endif %}
update work_rows
set
    {{ amount.sql }} = step_amounts.value_{{ number }},
{% if amount.has_answer %}
    {{ amount.answer }} = if(step_amounts.how_{{ number }} in ('control', 'about', 'household'), step_amounts.value_{{ number }}, {{ amount.answer }}),
{% endif %}
    {{ amount.state }} = if(coalesce(step_amounts.how_{{ number }} in ('control', 'about', 'household'), true), 'edited', 'imputed')
from step_amounts
where step_amounts.row_id = work_rows.{{ own.row }}
    and step_amounts.t_{{ number }} is not null
    and (step_amounts.how_{{ number }} is not null or step_amounts.value_{{ number }} is null and work_rows.{{ amount.sql }} is not null);

update work_rows
set
{% for column in person.summaries %}
    {{ column.sql }} = step_amounts.{{ "sdet"[loop.index0] }}_{{ number }}{{ "," if not loop.last }}
{% endfor %}
from step_amounts
where step_amounts.row_id = work_rows.{{ own.row }}{{ ";\n" if not loop.last }}
{% endfor %}
