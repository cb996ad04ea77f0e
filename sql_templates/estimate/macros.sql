{# A row is part of an estimate unless it is outside the universe of a column that is measured. #}
{% macro is_asked(measure) -%}
(true{% for column in measure.columns if column.has_state and measure.column %} and {{ column.state }} not in ('outside', 'skipped'){% endfor %})
{%- endmacro %}

{% macro value(measure, statistic) -%}
{{ sql.without_nan(measure.sql, measure.type) if statistic == "share" else sql.as_number(measure) }}
{%- endmacro %}

{# The lines that Python gets, from a CTE results(cell, implicate, estimate, variance). #}
{% macro lines(by, statistic, turn) -%}
select
    cell, cast(level as varchar),
{% if statistic == "total" %}
    coalesce(estimate, 0), coalesce(variance, 0),
{% else %}
    estimate, variance,
{% endif %}
{% for group in by %}
    by_{{ loop.index }},
{% endfor %}
from estimate_cells
cross join range(1, {{ turn.workspace.implicates + 1 }}) as implicates (implicate)
left join results using (cell, implicate)
order by cell, implicate
{%- endmacro %}
