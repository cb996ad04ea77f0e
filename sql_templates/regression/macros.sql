{% macro is_level(level, type) -%}
{{ "is null" if level is none else "= " ~ (level | literal if type == "VARCHAR" else sql.typed(level, type)) }}
{%- endmacro %}

{% macro effect(part) -%}
{% set value = sql.measured(part.predictor) %}
{% if part.predictor.is_number -%}
{{ part.slope | literal }} * ({{ value }} - {{ part.centre | literal }})
{%- else -%}
case{% for level, size in part.levels.items() %} when {{ value }} {{ is_level(level, part.predictor.type) }} then {{ size | literal }}{% endfor %} when {{ value }} is not null then 0 end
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

{# One step of a logistic fit. The log-odds are capped, so that no weight reaches 0 where the groups separate. #}
{% macro working_response(odds, response) -%}
list_transform([greatest(-20, least(20, {{ odds }}))], lambda sqlimpute_odds:
    sqlimpute_odds + if({{ response.sql }} = 1, 1 + exp(-sqlimpute_odds), -1 - exp(sqlimpute_odds))
)[1]
{%- endmacro %}

{% macro working_weight(odds, weight) -%}
({{ weight or 1 }} / (2 + 2 * cosh(greatest(-20, least(20, {{ odds }})))))
{%- endmacro %}

{# A tree's score: each imputation's own prediction, from the fits by imputation. #}
{% macro score(run, fits) -%}
{% if run.imputations.are_several -%}
case {{ run.scope.own.imputation }}
{% for number, fit in fits.items() %}
    when {{ number }} then {{ prediction(fit) }}
{% endfor %}
    end
{%- else -%}
{{ prediction(fits.values() | first) }}
{%- endif %}
{%- endmacro %}

{% macro tried(formula) -%}
try({{ formula }})
{%- endmacro %}
