{% import "brackets/macros.sql" as bracket %}
-- {{ title }}: write the amounts and their summaries.
{% for person in people %}
{% set amount, number = person.amount, loop.index %}
{% if not step.spouse %}
{% set universes = [turn.outcome.universe, amount.universe] | select | list %}
{% set s, d, e, t = person.summaries %}
{% set summaries = [(s, -1), (d, amount.sql), (e, amount.sql), (t, 2)] %}
{% set is_valid %}{{ amount.sql }} >= {{ step.bottom | literal }}{{ " and %s <= %s" % (amount.sql, step.top | literal) if step.top is not none }} and {{ amount.state }} not in ('outside', 'skipped'){% endset %}
{% if universes or turn.copies.are_some %}
update {{ copy.table(turn) }}
set {% for column, value in summaries %}{{ column.sql }} = {{ value }}{{ ", " if not loop.last }}{% endfor +%}
{{ copy.where(turn, ([is_valid] + universes | map(attribute="sql") | list) | join(" and ")) }};
{% else %}
{# Rewriting a column is faster than updating most of its rows, but can't take every expression that a universe may hold. #}
{% for column, value in summaries %}
alter table {{ turn.work.name }} alter {{ column.sql }} type {{ column.type }} using if({{ is_valid }}, cast({{ value }} as {{ column.type }}), {{ column.sql }});
{% endfor %}
{% endif %}

{% endif %}
{% set value, how = "step_amounts.value_%d" % number, "step_amounts.how_%d" % number %}
{% set typed = "coalesce(cast(step_amounts.copied_%d as %s), %s)" % (number, amount.type, exact.stored(value, amount.type)) %}
{% set changes = "%s is not null or step_amounts.t_%d is not null and %s is null and work_rows.%s is not null" % (how, number, value, amount.sql) %}
update {{ copy.table(turn) }}
set
    {{ amount.sql }} = if({{ changes }}, {{ typed }}, work_rows.{{ amount.sql }}),
{% if amount.has_answer %}
    {{ amount.answer }} = if({{ bracket.is_by_rule(how) }}, {{ typed }}, {{ amount.answer }}),
{% endif %}
    {{ amount.state }} = if({{ changes }}, {{ bracket.state(how) }}, {{ amount.state }}),
{% for column in person.summaries %}
    {{ column.sql }} = step_amounts.{{ "sdet"[loop.index0] }}_{{ number }}{{ "," if not loop.last }}
{% endfor %}
from step_amounts
where step_amounts.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_amounts") }}{{ ";\n" if not loop.last }}
{% endfor %}
