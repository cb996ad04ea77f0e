-- {{ title }}: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
{# The draws come before any window, which would hand them its rows a pool at a time. #}
with drawn as (
    select
        *,
        {{ sql.draw(turn, "order") }} as shuffle,
        {{ sql.draw(turn, "point") }} as draw
    from step_members
    where is_recipient
),
recipients as (
    select *, {{ sql.whole_weight("weight", "max(weight) over (partition by pool_id)") }} as length
    from drawn
),
zones as (
    select
        pool_id, cell_id, {{ copy.key(turn) }}row_id, length, draw,
        cast(sum(length) over recipient_order as bigint) - length as starts_at,
        cast(sum(length) over (partition by pool_id) as bigint) as recipient_total
    from recipients
    window recipient_order as (partition by pool_id order by {{ sql.sorted_by(recipient_order) }}shuffle rows unbounded preceding)
),
points as (
    select
        pool_id, cell_id, {{ copy.key(turn) }}row_id,
        -- A recipient of weight 0 has no zone, and draws from the whole line.
        if(length = 0, draw, (starts_at + draw * length) / recipient_total) as share,
        pool_starts_at + cast(floor(share * pool_length) as bigint) as point
    from zones
    inner join step_spans using (pool_id)
)
select {{ copy.key(turn, "points.") }}points.row_id, points.cell_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at
