{# A level's place in an ordered category, from 1. NULL for a value that is no level. #}
{% macro rank(value, type, levels) -%}
{% set plain = "varchar" if type.startswith("ENUM") else type %}
list_position(cast([{{ sql.listed(levels) }}] as {{ plain }}[]), cast({{ value }} as {{ plain }}))
{%- endmacro %}

{% macro level(rank, type, levels) -%}
cast([{{ sql.listed(levels) }}][{{ rank }}] as {{ type }})
{%- endmacro %}

{% macro single(number) -%}
cast(cast({{ number }} as float) as double)
{%- endmacro %}

{% macro days(number) -%}
if({{ number }} % 1 <> 0, error('Only whole days can be added to a date. Use round()'), cast({{ number }} as integer))
{%- endmacro %}

{# In doubles, 0.3 / 0.1 falls short of 3 by its last digit. Adding 0 turns -0 into 0. #}
{% macro whole(quotient) -%}
(if(abs({{ quotient }}) < 1e15, trunc({{ quotient }} * (1 + 4e-16)), trunc({{ quotient }})) + 0)
{%- endmacro %}

{# A value of the input in the type that holds fractions. A double counts as the digits that it is written with. #}
{% macro retyped(value, column) -%}
cast({{ "cast(cast(%s as %s) as varchar)" % (sql.without_nan(value, column.read_as), column.read_as) if column.read_as is float_type else value }} as {{ column.type }})
{%- endmacro %}
