-- {{ title }}: go on with the rest.
create or replace temp table step_recipients as
select * from step_recipients anti join step_matches using (row_id)
