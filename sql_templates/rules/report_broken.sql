create temp table {{ table }} as
with broken as (
    select
        {{ own.row }} as row_id, {{ sql.row_id(ids, own, "work_rows") }} as id,
        unnest(list_filter([{% for rule in rules %}if(not {{ rule.sql }}, {{ loop.index }}, null), {% endfor %}], lambda found: found is not null)) as place
    from {{ frame.first_rows }} as work_rows
)
select [{{ sql.listed(rules | map(attribute="name")) }}][place] as rule, {{ when | literal }} as "when", id
from broken
order by place, row_id
