{% macro choice(pairs, otherwise) -%}
case{% for condition, outcome in pairs %} when {{ condition }} then {{ outcome }}{% endfor %} else {{ otherwise }} end
{%- endmacro %}
