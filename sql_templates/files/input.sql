-- The input, as the statements below know it.
create or replace temp view sqlimpute_input as
{% if casts %}
select * replace (
{% for name, type in casts.items() %}
    cast({{ name | identifier }} as {{ type }}) as {{ name | identifier }}{{ "," if not loop.last }}
{% endfor %}
)
{% else %}
select *
{% endif %}
from {{ table }}
