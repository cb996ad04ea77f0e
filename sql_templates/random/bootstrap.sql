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
