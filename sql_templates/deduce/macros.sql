{# The column holds the value, and the doubles that it was worked out in had digits enough for the column's last. #}
{% macro fits(column) -%}
{% if column.type == "DATE" %}abs(value) < 1e6
{%- elif column.type is float_type %}margin < 1e100 and {{ sql.fits("value", column.type) }}
{%- else %}abs(cast(try_cast(value as {{ column.type }}) as double) - value) <= margin and margin < 50 * 1e-{{ column.type.rstrip(")").partition(",")[2].strip() or 0 }}{% endif %}
{%- endmacro %}
