{# Between dates and times, and the numbers that SAS, Stata and SPSS store for them. #}

{% macro is_coded(number, missing) -%}
(false{% for low, high in missing %} or {{ number }} between {{ low | literal }} and {{ high | literal }}{% endfor %})
{%- endmacro %}

{# A double of this size is coarser than a microsecond, so a whole millisecond is preferred where it gives that double. #}
{% macro microseconds(number, clock) -%}
{% set each = 86400000000 // clock.per_day %}
if(
        round({{ number }} * {{ each // 1000 }}) / {{ each // 1000 }} = {{ number }},
        cast(round({{ number }} * {{ each // 1000 }}) as bigint) * 1000,
        cast(floor({{ number }}) as bigint) * {{ each }} + cast(round(({{ number }} - floor({{ number }})) * {{ each }}) as bigint)
    )
{%- endmacro %}

{% macro moment(number, clock, type) -%}
cast(timestamp '{{ clock.origin }}' + to_microseconds({{ microseconds(number, clock) }}) as {{ type }})
{%- endmacro %}

{# The whole units and the rest are converted apart, so that only their sum is rounded. #}
{% macro number(value, clock) -%}
{% set each = 86400000000 // clock.per_day %}
{% set since = "epoch_us(%s)" % value if clock.type == "TIME" else "(epoch_us(%s) - epoch_us(timestamp '%s'))" % (value, clock.origin) %}
({{ since }} // {{ each }} + {{ since }} % {{ each }} / {{ each }})
{%- endmacro %}
