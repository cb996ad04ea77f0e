{# For each numeric code that no cell of a text column equals, the cells that spell that number otherwise, as 09 or 9,0. #}
with cells as (
    select distinct {{ column.sql }} as cell from {{ source.table }}
),
numbers as (
    select cell, try_cast(replace(regexp_replace(cell, '[\s\pZ''{{ "." if source.decimal == "," else "," }}]', '', 'g'), ',', '.') as double) as number
    from cells
)
select cell
from numbers
where false
{% for code in codes %}
    or number = {{ code | literal }} and not exists (from cells where cell = cast({{ code | literal }} as varchar))
{% endfor %}
order by cell
