{% import "nearest/macros.sql" as near %}
{% set width = 2.001 * reach * space.stretch %}
{% set categories = space.categories | map(attribute="name") | list %}
-- {{ title }}: settle the recipients whose nearest donors are within {{ "%.3g" % reach }}.
-- All such donors lie in the grid cells around the recipient. Those next to a crowded cell are left for later.
-- The hash only labels cells: no result depends on its value.
insert into step_matches
with wanted as (
    select
        *,
        hash(subpool{% for name in categories %}, {{ name }}{% endfor %}
{%- for axis in space.numbers %}, cast(floor({{ axis.name }} * {{ (axis.scale / width) | literal }} - 0.5) as bigint) + (corner >> {{ loop.index0 }} & 1){% endfor %}) as square
    from step_recipients
    cross join range({{ 2 ** space.numbers | length }}) as corners (corner)
    where {% for axis in space.axes %}{{ axis.name }} is not null{{ " and " if not loop.last }}{% endfor +%}
),
placed as (
    select
        *,
        hash(subpool{% for name in categories %}, {{ name }}{% endfor %}
{%- for axis in space.numbers %}, try_cast(floor({{ axis.name }} * {{ (axis.scale / width) | literal }}) as bigint){% endfor %}) as square
    from step_donors
),
crowded as (
    select row_id
    from wanted
    where square in (select square from placed group by square having count(*) > {{ crowd }})
),
pairs as (
    select recipient.row_id, recipient.profile_id, donor.row_id as donor_id, {{ near.distance(space) }} as distance
    from (select * from wanted anti join crowded using (row_id)) as recipient
    inner join placed as donor on donor.square = recipient.square and donor.subpool = recipient.subpool
    where distance <= {{ (reach * (1 + 2 * tie)) | literal }}
),
nearest as (
    select row_id, {{ near.least_distances(space) }} as least_distances
    from pairs
    group by row_id
    having least_distances[{{ space.k }}] <= {{ reach | literal }}
),
candidates as (
    select pairs.*, {{ sql.pair_draw("donor_id") }} as luck
    from pairs
    inner join (select row_id, {{ sql.row_key(run, "tie") }}, {{ near.drawn_distance(space, run) }} as drawn from nearest) using (row_id)
    where abs(distance - drawn) <= drawn * {{ tie | literal }}
)
select row_id, profile_id, arg_min(donor_id, luck), 'donor', arg_min(distance, luck)
from candidates
group by row_id, profile_id
