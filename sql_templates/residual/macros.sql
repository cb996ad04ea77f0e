{# Over the rows `recipient` and `donor` of step_roles. A donor's skipped value gives nothing. #}
{% macro completed(number, column) -%}
{% set value = "recipient.fitted_%d + (donor.known_%d - donor.fitted_%d)" % (number, number, number) %}
if(recipient.takes_{{ number }}, {{ "round(" ~ value ~ ")" if column.type is integer_type else value }}, recipient.known_{{ number }})
{%- endmacro %}
