{# Sums of doubles that don't depend on the order of adding. Templates reach these as exact.<name>.
   Each value becomes a whole number of about 2^-95 of the largest in size, and those add up without rounding. #}

{% macro unit(largest) -%}
pow(2, floor(log2(greatest({{ largest }}, 1e-250))) - 95)
{%- endmacro %}

{# `ending` is a filter or a window for the sum. #}
{% macro total(value, unit, ending="") -%}
cast(sum(try_cast({{ value }} / {{ unit }} as hugeint)){{ ending }} as double)
{%- endmacro %}
