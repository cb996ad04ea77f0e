{% import "donors/nearest/macros" as near %}

{## line #}
{% import "donors/nearest/space/subpool_macros" as subpool with context %}
{% set k = space.k %}
-- {{ title }}: each recipient draws {{ "its nearest donor" if k == 1 else "one of its %d nearest donors" % k }} along the line of predictions.
create or replace temp table step_matches as
with members as materialized (
{{ subpool.members() }}
),
sorted as (
    -- Donors that could tie share a short stretch of the line, or lie in neighbouring ones.
    select *, floor(x_1 / (select greatest(max(abs(x_1)), 1e-290) * {{ (20 * tie) | literal }} from members)) as stretch
    from members
    order by subpool, stretch, is_recipient
),
line as materialized (
    -- A place is a stretch that holds donors. A recipient has the number of the last one up to its own.
    select {{ frame.key() }}row_id, profile_id, subpool, x_1, is_recipient, count(is_new) over (rows unbounded preceding) as place
    from (select *, if(is_recipient or subpool = lag(subpool) over () and stretch = lag(stretch) over (), null, true) as is_new from sorted)
),
recipients as materialized (
    select *, row_number() over () as recipient_id from line where is_recipient
),
pairs as materialized (
    select recipient_id, donor.row_id as donor_id, abs(recipient.x_1 - donor.x_1) as distance
    from (select recipient_id, subpool, x_1, place + unnest(range({{ -k - 1 }}, {{ k + 2 }})) as place from recipients) as recipient
    inner join (from line where not is_recipient) as donor using (subpool, place)
),
drawn as (
    -- One of the least distances, at random. Any donor at that distance may give.
    select recipient_id, {{ frame.key() }}row_id, profile_id, {{ sql.row_key(run, "tie") }}, {{ near.drawn_distance(space, run) }} as drawn
    from (select recipient_id, {{ near.least_distances(space) }} as least_distances from pairs group by recipient_id)
    inner join recipients using (recipient_id)
),
candidates as (
    select *, {{ sql.pair_draw("donor_id") }} as luck
    from pairs
    inner join drawn using (recipient_id)
    where distance between drawn * {{ (1 - tie) | literal }} and drawn * {{ (1 + tie) | literal }}
)
select {{ frame.key() }}row_id, profile_id, arg_max(donor_id, luck) as donor_id, 'donor' as how, arg_max(distance, luck) as distance
from candidates
group by {{ frame.key() }}row_id, profile_id

{## gather #}
-- {{ title }}: keep the matches of imputation {{ imputation }}.
{{ "create or replace temp table step_gathered as" if is_first else "insert into step_gathered" }}
select {{ imputation }} as imputation_id, * from step_matches
{%- if is_last %};

create or replace temp table step_matches as from step_gathered
{% endif %}

{## typical_distance #}
{# On a sample: the median distance to the nearest donor, and the size of the largest coordinate. #}
with sampled as (
    select * from step_recipients order by row_id * 40503 % 65521, row_id limit {{ recipients }}
),
nearest as (
    select min({{ near.distance(space) }}) as distance
    from sampled as recipient
    inner join step_donors as donor on donor.subpool = recipient.subpool and donor.row_id % {{ every }} = 0
    group by recipient.row_id
)
select
    quantile_disc(distance, 0.4),
    (select greatest(0{% for axis in space.numbers %}, max(abs({{ axis.name }})) * {{ axis.scale | literal }}{% endfor %}) from step_recipients)
from nearest

{## grid #}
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

{## settled #}
-- {{ title }}: go on with the rest.
create or replace temp table step_recipients as
select * from step_recipients anti join step_matches using (row_id)

{## hopeless #}
-- {{ title }}: go on with those that some donor may fit.
create or replace temp table step_recipients as
select * from step_recipients anti join (from {{ near.own("step_rejected", only) }} where is_hopeless) using ({{ frame.key() }}row_id)

{## crowding #}
{# How many points the average point shares its cube of four steps with. The screen can't tell those apart. #}
select sum(points * points) / sum(points)
from (
    select count(*) as points
    from step_points
    group by subpool{% for axis in screen.axes %}, floor(({{ axis.name }} - {{ screen.origins[axis.name] | literal }}) * {{ (screen.steps(axis) / 4) | literal }}){% endfor +%}
)

{## boxes #}
{% set below = "step_points" if level == 1 else "step_boxes_" ~ (level - 1) %}
-- {{ title }}: bounding boxes, each around {{ 2 ** bits }} {{ "points" if level == 1 else "smaller boxes" }}, and one donor to stand for each.
create or replace temp table step_boxes_{{ level }} as
with boxes as (
    select
        subpool,
        node >> {{ bits }} as box,
{% for axis in space.axes %}
        min({{ "low_" if level > 1 }}{{ axis.name }}) as low_{{ axis.name }}, max({{ "high_" if level > 1 }}{{ axis.name }}) as high_{{ axis.name }},
{% endfor %}
        min(place) as place, cast(sum({{ "places" if level > 1 else "length" if space.is_weighted else "donors" }}) as bigint) as places,
        arg_min(node, abs(node % {{ 2 ** bits }} - {{ 2 ** bits / 2 - 0.4 }})) as middle
    from {{ below }}
    group by subpool, box
)
select
{{ near.screen_words(screen, "boxes.low_{}", "boxes.high_{}") if screen }}    boxes.* exclude (box, middle), box as node,
    {{ near.extras(roles, space) }}{% for axis in space.axes %}{{ axis.name }}, {% endfor %}donors
from boxes
inner join {{ below }} as inside on inside.subpool = boxes.subpool and inside.node = boxes.middle

{## unsorted #}
-- {{ title }}: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_donors where subpool in (select subpool from step_recipients)

{## band #}
-- {{ title }}: the distances at which a donor is a candidate.
create or replace temp table step_recipients as
with bands as (
    select
        * exclude (bound{{ ", least_distances" if space.needs_nearest }}),
{% if not space.needs_nearest %}
        {{ space.radius | literal }} as farthest
{% elif space.has_band %}
        least(
            {{ "least_distances[1] + " ~ space.within | literal if space.within is not none else "null" }},
            {{ "least_distances[1] * " ~ (1 + space.within_percent / 100) | literal if space.within_percent is not none else "null" }}{{ ",\n            " ~ space.radius | literal if space.radius is not none }}
        ) as farthest
{% elif space.shares_last_place %}
        len(list_filter(least_distances, lambda distance: distance >= least_distances[-1] * {{ (1 - tie) | literal }})) as last_places,
        least_distances[-1] as farthest
{% else %}
        {{ near.drawn_distance(space, run) }} as farthest
{% endif %}
    from step_recipients
)
select
    *,
    {{ sql.row_key(run, "tie") }},
    {{ "0e0" if space.has_band or space.shares_last_place else "farthest * " ~ (1 - tie) | literal }} as nearest,
    farthest * {{ (1 + tie) | literal }} as bound
from bands

{## try #}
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

{## draw #}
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
        {{ frame.key() }}recipient.row_id, recipient.profile_id, recipient.row_key, donor.node, donor.donors,{{ " donor.length," if space.is_weighted }}{{ " donor.place," if is_sorted }}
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
        if(is_last, last_places / sum(if(is_last, donors, 0)) over (partition by {{ frame.key() }}row_id), 1) as share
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
select {{ frame.key() }}row_id, profile_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by {{ frame.key() }}row_id, profile_id
{% endif %}

{## greedy #}
-- {{ title }}: follow the most promising box down. The donors there bound how far the nearest can be.
create or replace temp table step_recipients as
with {% for level in range(top, last - 1, -1) %}best_{{ level }} as (
    select
        recipient.row_id,
        arg_min(box.node, (16 * {{ near.least_distance(space, space.axes) }} + {{ near.distance(space, "box") }}, box.node)) as node
{% if loop.first %}
    from step_recipients as recipient
    inner join step_boxes_{{ level }} as box using (subpool)
{% else %}
    from inside_{{ level + 1 }} as recipient
    inner join step_boxes_{{ level }} as box on box.subpool = recipient.subpool and box.node >> {{ bits }} = recipient.node
{% endif %}
    group by recipient.row_id
),
{{ "reached" if loop.last else "inside_" ~ level }} as (
    select step_recipients.*, node
    from step_recipients
    inner join best_{{ level }} using (row_id)
),
{% endfor %}
{{ near.nearest_pairs(frame, roles, space, top, 0, bits * last) }}
{{ near.tightened(space, tie) }}

{## bound #}
{% if share < 1 %}
-- {{ title }}: the donors in the boxes within {{ share }} of the bound may tighten it.
{% elif lowest %}
-- {{ title }}: the donors that stand for the boxes of level {{ lowest }} may bound it further.
{% else %}
-- {{ title }}: the distance to each recipient's {{ "nearest donor" if space.k == 1 else "%d nearest donors" % space.k }}.
{% endif %}
create or replace temp table step_recipients as
with {{ near.descent(space, top, lowest, bits, screen, share) }}{{ near.nearest_pairs(frame, roles, space, top, lowest, bits) }}
{% if lowest or share < 1 %}
{{ near.tightened(space, tie) }}
{% else %}
select * from step_recipients inner join nearest using ({{ frame.key() }}row_id)
{% endif %}
