{# EM doesn't know a row's level if the value is missing, unless its bin is given. #}
{% macro is_open(column, level) -%}
{{ column.when.lacking if level in (none, column.sql) else "(%s and (%s is null or %s = 'outside'))" % (column.when.lacking, level, column.state) }}
{%- endmacro %}

{% macro is_skipped(column) -%}
{{ "(%s = 'skipped')" % column.state if column.universe else "false" }}
{%- endmacro %}

{% macro binned(column, cuts) -%}
{% set ranked = column.as_expression().ranked %}
{% set value = "cast(%s as double)" % ranked.sql if ranked.type is float_type else ranked.sql if ranked.type is exact_type else ranked.as_double %}
case when {{ column.sql }} is null or {{ column.state }} = 'skipped' then null{% for cut in cuts %} when {{ value }} <= {{ cut | literal }} then {{ loop.index }}{% endfor %} else {{ cuts | length + 1 }} end
{%- endmacro %}

{% macro in_order(expression, ranked) -%}
if({{ expression.sql }} is null, null, {rank: {{ ranked.sql }}, value: {{ expression.sql }} })
{%- endmacro %}

{% macro each(name, items) -%}
{% for item in items %}{{ name }}_{{ item }}{{ ", " if not loop.last }}{% endfor %}
{%- endmacro %}
