{% set conditions = {
    "before": "origin = 'before'",
    "after": "origin <> 'before'",
    "imputed": "origin in ('imputed', 'amended')",
    "following": "origin = 'amended'",
    "by_rule": "origin = 'rule'",
} %}
create temp table {{ table }} as
with sides as (
    select column_number, column_name, level_before as level, 'before' as origin, has_before as is_there, row_count, weight, total_before as total
    from report_total_cells
    union all
    select column_number, column_name, level_after, origin, has_after, row_count, weight, total_after
    from report_total_cells
),
donors as (
    select "column" as column_name, count(distinct donor) as donors from report_donors where implicate = 1 and how <> 'member' group by all
)
select
    column_name as "column",
    level as value,
{% for side, condition in conditions.items() %}
    cast(round(coalesce(fsum(row_count) filter (is_there and {{ condition }}), 0)) as bigint) as rows_{{ side }},
{% endfor %}
{% for side in ("before", "after", "imputed") %}
    cast(printf('%.12g', coalesce(fsum(weight) filter (is_there and {{ conditions[side] }}), 0)) as double) as weight_{{ side }},
{% endfor %}
{% for side, condition in conditions.items() %}
    if(grouping(level) = 1 and count(total) > 0, cast(printf('%.12g', coalesce(fsum(total) filter ({{ condition }}), 0)) as double), null) as total_{{ side }},
{% endfor %}
    if(grouping(level) = 1, coalesce(max(donors), 0), null) as donors
from sides
left join donors using (column_name)
group by column_number, column_name, rollup (level)
having grouping(level) = 1 or level is not null
order by column_number, grouping(level) desc, try_cast(level as double), level
