{# The column holds the value, and the doubles that it was worked out in had digits enough for the column's last.
   If the rules also read exact amounts, a double mustn't be what is left when their last digits are lost. #}
{% macro fits(column, has_exact) -%}
{% if column.type == "DATE" %}abs(value) < 1e6
{%- elif column.type is float_type %}margin < 1e100{{ " and leeway < greatest(100, abs(value) * 1e-11)" if has_exact }} and {{ sql.fits("value", column.type) }}
{%- else %}if(
        exact is null,
        abs(cast(try_cast(value as {{ column.type }}) as double) - value) <= margin and margin < 50 * 1e-{{ column.type | decimals_held }},
        try_cast(exact as {{ column.type }}) = exact
    ){% endif %}
{%- endmacro %}

{# A list of the variables whose condition holds. #}
{% macro places(conditions) -%}
[{% for place, condition in conditions.items() %}if({{ condition }}, {{ place }}, null){{ ", " if not loop.last }}{% endfor %}]
{%- endmacro %}
