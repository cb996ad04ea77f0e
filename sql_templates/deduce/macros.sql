{% macro fits(column) -%}
{% if column.type == "DATE" %}abs(value) < 1e6
{%- elif column.type is float_type %}abs(value) < 1e100 and {{ sql.fits("value", column.type) }}
{%- else %}abs(cast(try_cast(value as {{ column.type }}) as double) - value) <= margin{% endif %}
{%- endmacro %}
