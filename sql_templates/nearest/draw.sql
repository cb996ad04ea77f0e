{% import "nearest/macros.sql" as near %}
{# A purpose, such as "seat", keys its draws, so it can never be renamed. #}
-- {{ title }}: each recipient draws uniformly among its candidates.
{% if is_sorted %}
-- The least of -ln(uniform) / donors falls to each point in proportion to its donors.
{% endif %}
insert into step_matches
with {{ near.descent(space, top, 0, bits) }}candidates as (
    select
        recipient.row_id, recipient.cell_id, recipient.row_key, donor.node, donor.donors,{{ " donor.place," if is_sorted }}
        {{ near.distance(space) }} as distance
    {{ near.pairs(top, 0) }}
    where distance between recipient.nearest and recipient.bound{{ " and " ~ sql.meets(roles) if roles.requirement }}
),
raced as (
    select *, -ln({{ sql.pair_draw("node") }}) / donors as finish from candidates
){{ "," if is_sorted }}
{% if is_sorted %}
won as (
    select row_id, cell_id, unnest(arg_min({place: place, donors: donors, distance: distance}, (finish, node)))
    from raced
    group by row_id, cell_id
),
placed as (
    select *, place + cast(floor({{ sql.draw(turn, "seat") }} * donors) as bigint) as drawn from won
)
select placed.row_id, cell_id, step_placed_donors.row_id, 'donor', distance
from placed
inner join step_placed_donors on step_placed_donors.place = placed.drawn
{% else %}
select row_id, cell_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by row_id, cell_id
{% endif %}
