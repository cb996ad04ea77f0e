{## macros #}
{# Over the rows `recipient` and `donor` of step_roles. A donor's skipped value gives nothing. A date is fitted in days. #}
{% macro completed(number, column, given) -%}
{% set value = "recipient.fitted_%d + (%s - donor.fitted_%d)" % (number, given.measured if column.type is temporal_type else given.sql, number) %}
if(recipient.takes_{{ number }}, {{ stored(value, column.type) }}, recipient.known_{{ number }})
{%- endmacro %}

{% macro stored(value, type) -%}
{% if type == "DATE" -%}
date '1970-01-01' + cast(round({{ value }}) as integer)
{%- elif type is temporal_type -%}
cast(make_timestamp(cast(({{ value }}) * 86400e6 as bigint)) as {{ type }})
{%- else -%}
{{ "round(" ~ value ~ ")" if type is integer_type else value }}
{%- endif %}
{%- endmacro %}
