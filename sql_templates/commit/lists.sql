-- {{ title }}: the new rows' fractions in the replicates, times any that an earlier step left.
create or replace temp table step_lists as
with combined as (
    select distinct {{ own.prefix }}list_id as earlier_id, step_new_rows.pick_id
    from step_new_rows
    inner join work_rows on work_rows.{{ own.row }} = step_new_rows.row_id
)
select *, (select count(*) from work_lists) + row_number() over (order by earlier_id, pick_id) as list_id
from combined;

insert into work_lists
select
    step_lists.list_id,
    if(
        earlier_id is null,
        step_picks.factors,
        list_transform(list_zip(earlier.factors, step_picks.factors), lambda pair: pair[1] * pair[2])
    )
from step_lists
inner join step_picks using (pick_id)
left join work_lists as earlier on earlier.list_id = earlier_id
