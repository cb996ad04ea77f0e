create or replace temp table estimate_terms as
select
    group_id, copy_id, position, base, fraction, list_id, is_imputed, value_0 as y, 1e0 as x_0,
{% for term in terms %}
{% if term.level is none %}
    (value_{{ term.place }} - {{ term.centre | literal }}) / {{ term.span | literal }} as x_{{ loop.index }},
{% else %}
    cast(cast(value_{{ term.place }} as varchar) = {{ term.level | literal }} as double) as x_{{ loop.index }},
{% endif %}
{% endfor %}
from estimate_units
