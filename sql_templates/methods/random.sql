{## matches #}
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

{## bootstrap #}
-- {{ title }}: approximate Bayesian bootstrap. Resample each pool's donors with
-- replacement; a donor's weight is then the number of times that it was drawn.
create or replace temp table step_resample as
with placed as (
    select
        pool_id, row_id,
        row_number() over (partition by pool_id order by row_id) - 1 as place,
        cast(floor({{ sql.draw(run, "bootstrap") }} * count(*) over (partition by pool_id)) as bigint) as drawn
    from step_members
    where not is_recipient
),
counts as (
    select pool_id, drawn as place, count(*) as weight from placed group by pool_id, drawn
)
select step_members.*, cast(coalesce(counts.weight, 1) as double) as weight
from step_members
left join placed using (pool_id, row_id)
left join counts using (pool_id, place)
where is_recipient or counts.weight > 0;

create or replace temp view step_members as
select * from step_resample
