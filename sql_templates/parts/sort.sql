{# In this order, a part's rows are found without reading the others'. #}
create temp table sqlimpute_sorted as
select parts.part, numbered.*
from (
    select
        row_number() over () as position,
{% for name in names %}
        input.{{ name | identifier }} as value_{{ loop.index }},
{% if has_text %}
        cells.{{ name | identifier }} as text_{{ loop.index }},
{% endif %}
{% endfor %}
    from sqlimpute_input as input{{ " positional join sqlimpute_text as cells" if has_text }}
) as numbered
inner join sqlimpute_parts as parts on true
{% for key in keys %}
    and numbered.value_{{ names.index(key) + 1 }} is not distinct from parts.key_{{ loop.index }}
{% endfor %}
order by parts.part, numbered.position
