-- {{ title }}: lay each pool's donors along a line by weight, split the line into
-- the recipients' zones, and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with heaviest as (
    select pool_id, is_recipient, max(weight) as heaviest
    from step_members
    group by pool_id, is_recipient
),
members as not materialized (
    -- Whole numbers, so that the running sums are exact.
    select step_members.*, {{ sql.whole_weight("weight", "heaviest") }} as length
    from step_members
    inner join heaviest using (pool_id, is_recipient)
),
totals as (
    select
        pool_id,
        cast(sum(length) filter (not is_recipient) as bigint) as donor_total,
        cast(sum(length) filter (is_recipient) as bigint) as recipient_total
    from members
    group by pool_id
),
line as (
    select pool_id, row_id as donor_id, cast(sum(length) over donor_order as bigint) - length as starts_at
    from members
    where not is_recipient
    window donor_order as (partition by pool_id order by {{ sql.sorted_by(order) }}row_id rows unbounded preceding)
),
recipients as (
    select
        *,
        {{ sql.draw("row_id", turn.key("order")) }} as shuffle,
        {{ sql.draw("row_id", turn.key("point")) }} as draw
    from members
    where is_recipient
),
zones as (
    select pool_id, cell_id, row_id, length, draw, cast(sum(length) over recipient_order as bigint) - length as starts_at
    from recipients
    window recipient_order as (partition by pool_id order by {{ sql.sorted_by(recipient_order) }}shuffle rows unbounded preceding)
),
points as (
    select
        pool_id, cell_id, row_id,
        -- A recipient of weight 0 has no zone, and draws from the whole line.
        if(length = 0, draw, (starts_at + draw * length) / recipient_total) as share,
        cast(floor(share * donor_total) as bigint) as point
    from zones
    inner join totals using (pool_id)
)
select row_id, cell_id, donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join line on points.pool_id = line.pool_id and points.point >= line.starts_at
