create or replace temp table step_refusals as
select {{ frame.key() }}row_id, {{ constraint | literal }} as reason
from step_members
where {{ sql.is_pending(run) }}
