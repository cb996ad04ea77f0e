{% import "files/moments.sql" as moments %}
{# Values in the types that a format has. #}

{% macro cast(value, type) %}cast({{ value }} as {{ type }}){% endmacro %}

{% macro exact_double(value) %}cast(cast({{ value }} as varchar) as double){% endmacro %}

{% macro text_or_empty(value) %}coalesce(cast({{ value }} as varchar), ''){% endmacro %}

{% macro with_commas(value) %}replace(cast({{ value }} as varchar), '.', ','){% endmacro %}

{% macro microseconds(value) %}epoch_us({{ value }}){% endmacro %}

{% macro stored_number(value, clock) %}
{% set moment = "cast(%s as timestamp)" % value %}
{{ moments.number(value, clock) if clock.type == "TIME" else "if(isfinite(%s), %s, null)" % (moment, moments.number(moment, clock)) }}
{% endmacro %}

{# A date's user-defined missing value goes back from its companion. #}
{% macro with_code(number, value, tag) %}if({{ value }} is null, try_cast({{ tag }} as double), {{ number }}){% endmacro %}
