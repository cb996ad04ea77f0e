{% import "nearest/macros.sql" as near %}
{% set count = space.numbers | length %}
{% set total = namespace(bits=0, extent=1e-300) %}
{% for spread in spreads %}{% set total.bits = total.bits + (spread | length - 1).bit_length() %}{% endfor %}
{% for axis in space.numbers %}{% set total.extent = [total.extent, (ranges[loop.index0][1] - ranges[loop.index0][0]) * axis.scale] | max %}{% endfor %}
{% set keys = ["zone"] + space.categories | map(attribute="name") | list + ["curve"] + space.numbers | map(attribute="name") | list + (["row_id"] if roles.requirement else []) %}
-- {{ title }}: seat the donors along a Z-order curve, which keeps near ones together.
-- The curve interleaves the bits of their coordinates. Equal donors share one point.
create or replace temp macro step_spread(steps) as
0{% for spread in spreads %} + (cast({{ spread }} as bigint[])[1 + (steps >> {{ 8 * loop.index0 }} & 255)] << {{ 8 * loop.index0 * count }}){% endfor %};

create or replace temp table step_seats as
with curved as (
    select
        *,
        0{% for axis in space.numbers %} + (step_spread(cast(coalesce(({{ axis.name }} - {{ ranges[loop.index0][0] | literal }}) * {{ (axis.scale / total.extent * (2 ** total.bits - 1)) | literal }}, 0) as bigint)) << {{ loop.index0 }}){% endfor %} as curve
    from step_givers
    where zone in (select zone from step_seekers)
)
select
    * exclude (curve),
    dense_rank() over (order by {{ keys | join(", ") }}) - 1 as node,
    row_number() over (order by {{ keys | join(", ") }}{{ ", row_id" if not roles.requirement }}) as seat
from curved;

create or replace temp table step_points as
select
    any_value(columns(* exclude (node, seat, row_id))),
    node,
    min(seat) as seat,
    count(*) as donors
from step_seats
group by node
