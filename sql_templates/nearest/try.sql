{% import "nearest/macros.sql" as near %}
-- {{ title }}: try {{ tries }} donors at random from the boxes of level {{ level }} that are in reach,
-- and take the first that is a candidate.
insert into step_matches
with {{ near.descent(space, top, level, bits, none) }}in_reach as (
    select recipient.row_id, box.place, box.places
    from {{ "reached" if top > level else "step_recipients" }} as recipient
    inner join step_boxes_{{ level }} as box on box.subpool = recipient.subpool{{ " and box.node >> %d = recipient.node" % bits if top > level }}
    where {{ near.least_distance(space, space.axes) }} <= recipient.bound
),
line as (
    select *, cast(sum(places) over (order by row_id, place rows unbounded preceding) as {{ "hugeint" if space.is_weighted else "bigint" }}) - places as starts_at
    from in_reach
),
stretches as (
    select row_id, min(starts_at) as starts_at, cast(sum(places) as bigint) as places from line group by row_id
),
points as (
    select row_id, try, starts_at + cast(floor({{ sql.pair_draw("try") }} * places) as bigint) as point
    from (select *, {{ sql.row_key(run, "try " ~ level) }}, unnest(range({{ tries }})) as try from stretches)
),
tried as (
    select points.row_id, try, cast(line.place + point - line.starts_at as bigint) as place
    from points
    asof inner join line on points.point >= line.starts_at
),
pairs as (
    select recipient.row_id, recipient.profile_id, try, donor.row_id as donor_id, {{ near.distance(space) }} as distance
    from tried
    inner join step_recipients as recipient using (row_id)
    {{ near.placed_donor(space, "tried.place") }}
    where distance <= recipient.bound{{ " and " ~ roles.fits if roles.requirement }}
)
select row_id, profile_id, arg_min(donor_id, try), 'donor', arg_min(distance, try)
from pairs
group by row_id, profile_id
