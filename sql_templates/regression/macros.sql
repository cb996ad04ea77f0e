{% macro effect(part) -%}
{% set value = sql.measured(part.predictor) %}
{% if part.predictor.is_number -%}
{{ part.slope | literal }} * ({{ value }} - {{ part.centre | literal }})
{%- else -%}
case{% for level, size in part.levels.items() %} when {{ value }} = {{ sql.typed(level, part.predictor.type) if part.predictor.type != "VARCHAR" else level | literal }} then {{ size | literal }}{% endfor %} when {{ value }} is not null then 0 end
{%- endif %}
{%- endmacro %}

{% macro prediction(fit) -%}
({{ fit.mean | literal }}{% for part in fit.effects +%}
        + coalesce({{ effect(part) }}, 0){% endfor %})
{%- endmacro %}

{% macro filled(covariate, condition, centre, type) -%}
if({{ condition }}, {{ sql.typed(centre, type) }}, {{ covariate.value }})
{%- endmacro %}

{% macro has_response(response) -%}
{{ sql.measured(response) }} is not null
{%- if response.column and response.column.universe %} and {{ response.column.state }} <> 'skipped'{% endif %}
{%- endmacro %}

{# The CTE scaled: numbers between -1 and 1, and weights up to 2^60, so that a weighted product rounds to a BIGINT. #}
{% macro scaled(heaviest, numbers, categories) -%}
with scaled as (
    select
{% for number in numbers %}
        (z_{{ loop.index0 }} - {{ number.centre | literal }}) / {{ number.span | literal }} as z_{{ loop.index0 }},
{% endfor %}
{% for category in categories %}
        level_{{ loop.index0 }},
{% endfor %}
        weight / {{ heaviest | literal }} * {{ 2 ** 60 }} as units
    from step_sample
)
{%- endmacro %}

{% macro total(terms) -%}
sum(cast(units{% for term in terms if term is not none %} * z_{{ term }}{% endfor %} as bigint))
{%- endmacro %}

{# One step of a logistic fit. The log-odds are capped, so that no weight reaches 0 where the groups separate. #}
{% macro working_response(odds, response) -%}
list_transform([greatest(-20, least(20, {{ odds }}))], lambda sqlimpute_odds:
    sqlimpute_odds + if({{ response.sql }} = 1, 1 + exp(-sqlimpute_odds), -1 - exp(sqlimpute_odds))
)[1]
{%- endmacro %}

{% macro working_weight(odds, weight) -%}
({{ weight or 1 }} / (2 + 2 * cosh(greatest(-20, least(20, {{ odds }})))))
{%- endmacro %}
