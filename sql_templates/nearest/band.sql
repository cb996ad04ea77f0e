{% import "nearest/macros.sql" as near %}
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
