-- {{ title }}: the pairs that were accepted.
create or replace temp table step_matches as
select * from step_accepted where row_id in (select row_id from step_everyone where is_recipient)
