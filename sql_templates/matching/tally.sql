with matched as (
    select cell_id, count(*) as served from step_matches group by cell_id
),
recipient_cells as (
    select
        step_cells.*,
        coalesce(matched.served, 0) as served,
        is_served and rung < {{ retry_below }} as may_retry
    from step_cells
    left join matched using (cell_id)
    where role = 'recipient'
)
select
    (select count(*) from step_roles where role = 'donor') as donors,
{% if roles.traits or roles.gaps %}
    count(distinct row({{ (["role"] + roles.keys) | join(", ") }})) as classes,
{% else %}
    count(*) as classes,
{% endif %}
    (select count(*) from step_roles where role in ('undecided', 'excluded')) as left_out,
    coalesce(sum(served), 0) as served,
    coalesce(sum(served) filter ({{ sql.widening(roles) }} > 0), 0) as widened,
    coalesce(sum(served) filter (allows_last_resort and min_donors > 0), 0) as last_resort,
    coalesce(sum(row_count - served) filter (not may_retry), 0) as failed,
    coalesce(sum(row_count - served) filter (may_retry), 0) as retried
from recipient_cells
