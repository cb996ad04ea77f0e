create or replace temp table step_refusals as
select row_id, {{ constraint | literal }} as reason
from step_members
where is_recipient and row_id not in (select row_id from step_matches)
