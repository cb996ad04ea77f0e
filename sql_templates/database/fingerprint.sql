{# Stored manifests depend on this definition; docs/audit.md states it. #}
with cells as (
    select
        row_number() over () as position,
{% for name in names %}
        cast(fingerprinted.{{ name | identifier }} as varchar) as cell_{{ loop.index }},
{% endfor %}
    from {{ table }} as fingerprinted
)
select
    count(*),
    sum(md5_number_lower(concat(
        position
{%- for name in names %},
        '|', strlen(cell_{{ loop.index }}), ':', cell_{{ loop.index }}
{%- endfor +%}
    )))
from cells
