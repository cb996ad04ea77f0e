{# A statistic describes itself to the variance methods by two views.

   estimate_rows has a row of estimate_units once for each estimate that it bears on. `part` numbers a group's estimates.
   An estimate is the weighted sum of `top`, perhaps over that of `bottom`.

   For Rao and Shao, an imputed row's top and bottom move by their slopes times the shift of a feature: the change in
   its weighted mean among the row's donors. estimate_features has each feature's amount in every row. #}
{% import "frames/universes/macros" as work %}

{% macro row(part, top, bottom=0, feature=0, top_slope=1, bottom_slope=0, group="group_id") -%}
{{ group }} as group_id, {{ part }} as part, imputation_id, position, base, fraction, list_id, is_imputed,
    cast({{ top }} as double) as top, cast({{ bottom }} as double) as bottom,
    {{ feature }} as feature, cast({{ top_slope }} as double) as top_slope, cast({{ bottom_slope }} as double) as bottom_slope
{%- endmacro %}

{% macro feature(number, amount) -%}
{{ number }} as feature, position, base, cast({{ amount }} as double) as amount
{%- endmacro %}

{# A row is part of an estimate unless it is outside the universe of a column that is measured. #}
{% macro is_asked(variables) -%}
(true{% for column in variables | map(attribute="expression.column") if column and column.has_state %} and not {{ column.when.skipped }}{% endfor %})
{%- endmacro %}

{% macro is_known(variables) -%}
({% for variable in variables %}{{ value(variable) }} is not null{{ " and " if not loop.last }}{% endfor %})
{%- endmacro %}

{% macro value(variable) -%}
{% set expression = variable.expression %}
{{ expression.as_double if variable.is_number else without_nan(expression.sql, expression.type) }}
{%- endmacro %}

{% macro in_order(expression, name) -%}
{{ work.rank(name, expression.type, expression.levels) ~ ", " if expression.levels }}{{ name }}
{%- endmacro %}

{# A regression's term, from estimate_units. #}
{% macro term(factors) -%}
({% for place, level in factors %}{{ "value_%d" % place if level is none else "cast(cast(value_%d as varchar) = %s as double)" % (place, level | literal) }}{{ " * " if not loop.last }}{% endfor %})
{%- endmacro %}

{# A regression's linear predictor, or any other sum of its terms, with the factors name_0, name_1... #}
{% macro combined(name, count) -%}
({% for term in range(count) %}{{ name }}_{{ term }} * x_{{ term }}{{ " + " if not loop.last }}{% endfor %})
{%- endmacro %}

{% macro fitted(count, is_logistic) -%}
{{ "(1 / (1 + exp(-greatest(-30, least(30, %s)))))" % combined("b", count) if is_logistic else combined("b", count) }}
{%- endmacro %}
