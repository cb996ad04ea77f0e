{## recipients #}
{# The draws come before any window, which would hand them its rows a pool at a time. #}
-- {{ title }}: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, {{ sql.draw(run, "order") }} as shuffle,
        {{ sql.draw(run, "point") }} as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by {{ sql.sorted_by(recipient_order) }}shuffle)

{## zones #}
-- Cox's method: the zones are stretched over their pool's part of the line, and the donor at a zone's point gives.
create or replace temp view step_zoned as
with points as (
    select
        pool_id, profile_id, {{ frame.key() }}row_id,
        -- A recipient of weight 0 has no zone, and draws from the whole line.
        if(length = 0, draw, (ends_at - length + draw * length) / recipient_total) as share,
        pool_starts_at + cast(floor(share * pool_length) as bigint) as point
    from step_zones
    inner join step_spans using (pool_id)
)
select {{ frame.key("points.") }}points.row_id, points.profile_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at

{## matches #}
create or replace temp table step_matches as from step_zoned
