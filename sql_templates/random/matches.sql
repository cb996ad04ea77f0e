-- {{ title }}: each recipient draws a donor of its pool{{ ", by weight" if roles.is_weighted }}.
create or replace temp table step_matches as
with recipients as (
    select pool_id, profile_id, {{ frame.key() }}row_id, {{ sql.draw(run, "point") }} as draw
    from step_members
    where is_recipient
),
points as (
    select pool_id, profile_id, {{ frame.key() }}row_id, pool_starts_at + cast(floor(draw * pool_length) as bigint) as point
    from recipients
    inner join step_spans using (pool_id)
)
select {{ frame.key("points.") }}points.row_id, points.profile_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
{% if roles.is_weighted %}
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at
{% else %}
inner join step_donor_line as line on points.pool_id = line.pool_id and points.point = line.starts_at
{% endif %}
