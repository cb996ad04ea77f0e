{% macro choice(pairs, otherwise) -%}
case{% for condition, outcome in pairs %} when {{ condition }} then {{ outcome }}{% endfor %} else {{ otherwise }} end
{%- endmacro %}

{# Whether a row that the edit changes has a whole number or a DECIMAL whose ones or cents a double lacks. #}
{% macro is_cut_in_edit(run, column) -%}
{% set value = "frame." ~ column.sql %}
{{ exact.is_long(value, column.type) }} and {{ value }} = round({{ value }}, 2) and {{ exact.is_cut(value, column.type, "DOUBLE") }}
and frame.{{ run.scope.own.row }} in (select row_id from step_edits)
{%- endmacro %}
