{# Arithmetic in whole numbers. Templates reach these as exact.<name>. #}

{# For sums of doubles that don't depend on the order of adding, each value becomes a whole number of about 2^-95 of the
   largest in size, and those add up without rounding. #}
{% macro unit(largest) -%}
pow(2, floor(log2(greatest({{ largest }}, 1e-250))) - 95)
{%- endmacro %}

{# `ending` is a filter or a window for the sum. #}
{% macro total(value, unit, ending="") -%}
cast(sum(try_cast({{ value }} / {{ unit }} as hugeint)){{ ending }} as double)
{%- endmacro %}

{# A whole number or a DECIMAL, in whole units of a decimal that is its type's last or a later one. #}
{% macro units(value, type, decimals) -%}
{% set held = type | decimals_held %}
cast({{ "replace(cast(%s as varchar), '.', '')" % value if held else value }} as hugeint){{ " * %d" % 10 ** (decimals - held) if decimals > held }}
{%- endmacro %}

{% macro from_units(units, decimals) -%}
{% if decimals %}(cast({{ units }} as decimal(38, 0)) * cast('1e-{{ decimals }}' as decimal(38, {{ decimals }}))){% else %}{{ units }}{% endif %}
{%- endmacro %}

{# How many digits a number has, without the zeros at either end. #}
{% macro digits(value) -%}
length(trim(regexp_replace(cast({{ value }} as varchar), 'e.*|\D', '', 'g'), '0'))
{%- endmacro %}

{# From here on, arithmetic in doubles can be off in the last digit of a whole number or a DECIMAL. #}
{% macro is_long(value, type) -%}
abs(cast({{ value }} as double)) >= 5e{{ 14 - type | decimals_held }}
{%- endmacro %}

{# Whether floating point changes a whole number or a DECIMAL. #}
{% macro is_cut(value, type, float_type) -%}
({{ digits(value) }} > {{ 6 if float_type == "FLOAT" else 15 }} and try_cast(cast(cast({{ value }} as {{ float_type }}) as varchar) as {{ type }}) is distinct from {{ value }})
{%- endmacro %}

{# The mean of two whole numbers or decimals, rounded away from 0. #}
{% macro halfway(low, high, type) -%}
{% set decimals = type | decimals_held %}
{% set twice = "(%s + %s)" % (units(low, type, decimals), units(high, type, decimals)) %}
cast({{ from_units("%s // 2 + %s %% 2" % (twice, twice), decimals) }} as {{ type }})
{%- endmacro %}

{# A value as a column's type. A plain cast would store the double 1234567.89 in ten decimals as 1234567.8899999998. #}
{% macro stored(value, type) -%}
{% if type is decimal_type and type | decimals_held > 2 -%}
if({{ is_long(value, type) }} and {{ digits(value) }} <= 15, cast(cast({{ value }} as varchar) as {{ type }}), cast({{ value }} as {{ type }}))
{%- else -%}
cast({{ value }} as {{ type }})
{%- endif %}
{%- endmacro %}

{# How many decimals it takes to write a DECIMAL. 0 for any other number. #}
{% macro decimals_needed(value, type) -%}
{% if type is decimal_type %}length(rtrim(split_part(cast({{ value }} as varchar), '.', 2), '0')){% else %}0{% endif %}
{%- endmacro %}

{# Whether a text is an amount of 16 or 17 digits, down to the cents, that a double would change. #}
{% macro loses_cents_as_double(text) -%}
{% set amount = "try_cast(replace(%s, ',', '.') as decimal(38, 2))" % text %}
(regexp_full_match({{ text }}, '[-+]?\d{14,16}[.,]\d\d?') and {{ is_cut(amount, "decimal(38, 2)", "DOUBLE") }})
{%- endmacro %}
