create or replace temp table work_pools_{{ turn.number }} as
select distinct step_members.pool_id, work_rows.{{ own.position }} as position, step_members.is_recipient
from step_members
inner join work_rows on work_rows.{{ own.row }} = step_members.row_id
