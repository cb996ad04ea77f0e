-- The input, as the statements below know it.
create or replace temp view sqlimpute_input as
{% if replaced %}
select * replace (
{% for name, (value, type) in replaced.items() %}
    cast({{ value }} as {{ type }}) as {{ name | identifier }}{{ "," if not loop.last }}
{% endfor %}
)
{% else %}
select *
{% endif %}
from {{ table }}
