{# A level's place in an ordered category, from 1. NULL for a value that is no level. #}
{% macro rank(value, type, levels) -%}
{% set plain = "varchar" if type.startswith("ENUM") else type %}
list_position(cast([{{ sql.listed(levels) }}] as {{ plain }}[]), cast({{ value }} as {{ plain }}))
{%- endmacro %}
