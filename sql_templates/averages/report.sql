create temp table {{ table }} as
with labels as (
    select pool_id, min({{ sql.class_label(classes, true) }}) as class, min(pool_donors) as donors, sum(row_count) as recipients
    from {{ frame.first("step_profiles") }}
    where role = 'recipient' and is_served
    group by pool_id
)
select
    {{ run.step | literal }} as step,
    {{ column.name | literal }} as "column",
    class,
    cast(donors as bigint) as donors,
    cast(recipients as bigint) as recipients,
    {{ run.method | literal }} as statistic,
{% if column.is_number and column.type is not temporal_type %}
    cast(average as double) as value,
    cast(null as varchar) as level
{% else %}
    cast(null as double) as value,
    cast(average as varchar) as level
{% endif %}
from labels
inner join step_averages using (pool_id)
order by pool_id
