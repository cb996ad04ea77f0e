create temp table {{ table }} as
with sides as (
    select column_number, column_name, level_before as level, true as is_before, false as is_filled, row_count, if(has_before, weight, 0) as weight, total_before as total, has_before as is_there
    from report_total_cells
    union all
    select column_number, column_name, level_after, false, is_filled, row_count, if(has_after, weight, 0), total_after, has_after
    from report_total_cells
)
select
    column_name as "column",
    level as value,
    cast(coalesce(sum(row_count) filter (is_there and is_before), 0) // {{ implicates }} as bigint) as rows_before,
    cast(coalesce(sum(row_count) filter (is_there and not is_before), 0) // {{ implicates }} as bigint) as rows_after,
{% for name in ("weight", "total") %}
{% for side, condition in (("before", "is_before"), ("after", "not is_before"), ("imputed", "is_filled")) %}
{% set value = "cast(printf('%%.12g', coalesce(fsum(%s) filter (%s), 0)) as double)" % (name, condition) %}
    {{ value if name == "weight" else "if(grouping(level) = 1 and count(total) > 0, %s, null)" % value }} as {{ name }}_{{ side }},
{% endfor %}
{% endfor %}
from sides
group by column_number, column_name, rollup (level)
having grouping(level) = 1 or level is not null
order by column_number, grouping(level) desc, try_cast(level as double), level
