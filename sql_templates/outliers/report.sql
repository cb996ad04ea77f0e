create temp table {{ table }} as
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "frame") }} as id,
    coalesce(nullif(concat_ws(', ', null{% for class in classes %}, {{ sql.level(class, "found.class_%d" % loop.index) }}{% endfor %}), ''), 'all rows') as class,
    found.amount as value,
    {{ "found.base" if step.over else "cast(null as double)" }} as "over",
    found.distance,
    if(found.is_blanked, 'blanked', 'excluded') as outcome
from step_outliers as found
inner join {{ frame.first_rows }} as frame on frame.{{ own.row }} = found.row_id
where found.imputation_id = 1
order by found.row_id
