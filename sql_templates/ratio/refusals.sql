create or replace temp table step_refusals as
select
    {{ frame.key() }}row_id,
    case when auxiliary is null then 'auxiliary' when average is null then 'zero total' else {{ constraint | literal }} end as reason
from {{ members }} as members
inner join step_averages using (pool_id)
where is_recipient and {{ sql.is_unmatched(run, "members") }}
