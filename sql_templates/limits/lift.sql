create or replace temp view step_members as
with unserved as (
    select * from step_everyone where is_recipient and row_id not in (select row_id from step_accepted)
)
select * from unserved
union all
select * from step_everyone where not is_recipient and pool_id in (select pool_id from unserved)
