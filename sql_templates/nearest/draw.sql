{% import "nearest/macros.sql" as near %}
{# A purpose, such as "seat", keys its draws, so it can never be renamed. #}
{% set size = "length" if space.is_weighted else "donors" %}
-- {{ title }}: each recipient draws {{ "by weight" if space.is_weighted else "uniformly" }} among its candidates.
{% if space.is_weighted %}
-- The least of -ln(uniform) / length falls to each point in proportion to its length, which is its donors' weight.
{% elif is_sorted %}
-- The least of -ln(uniform) / donors falls to each point in proportion to its donors.
{% endif %}
insert into step_matches
with {{ near.descent(space, top, 0, bits, screen) }}candidates as (
    select
        recipient.row_id, recipient.profile_id, recipient.row_key, donor.node, donor.donors,{{ " donor.length," if space.is_weighted }}{{ " donor.place," if is_sorted }}
{% if space.shares_last_place %}
        recipient.last_places, recipient.farthest,
{% endif %}
        {{ near.distance(space) }} as distance
    {{ near.pairs(top, 0, bits) }}
    where distance between recipient.nearest and recipient.bound{{ " and " ~ roles.fits if roles.requirement }}
),
{% if space.shares_last_place %}
shared as (
    -- Donors that tie for the last places share them.
    select
        *,
        distance >= farthest * {{ (1 - tie) | literal }} as is_last,
        if(is_last, last_places / sum(if(is_last, donors, 0)) over (partition by row_id), 1) as share
    from candidates
),
{% endif %}
raced as (
    select *, -ln({{ sql.pair_draw("node") }}) / {{ size }}{{ " / share as finish from shared" if space.shares_last_place else " as finish from candidates" }}
){{ "," if is_sorted }}
{% if is_sorted %}
won as (
    select row_id, profile_id, unnest(arg_min({place: place, {{ size }}: {{ size }}, distance: distance}, (finish, node)))
    from raced
    group by row_id, profile_id
),
placed as (
    select *, place + cast(floor({{ sql.draw(run, "seat") }} * {{ size }}) as bigint) as drawn from won
)
select placed.row_id, profile_id, donor.row_id, 'donor', distance
from placed
{{ near.placed_donor(space, "placed.drawn") }}
{% else %}
select row_id, profile_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by row_id, profile_id
{% endif %}
