with patterns as (
    select concat({% for column in columns %}cast({{ column.sql }} is null as integer), {% endfor %}'') as bits, count(*) as row_count
    from work_cleaned
    group by 1
    order by 2 desc, 1
    limit {{ most }}
)
select list_filter([{{ sql.listed(columns | map(attribute="name")) }}], lambda name, place: bits[place] = '1'), row_count
from patterns
order by row_count desc, bits
