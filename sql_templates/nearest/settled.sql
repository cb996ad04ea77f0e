-- {{ title }}: go on with the rest.
create or replace temp table step_seekers as
select * from step_seekers anti join step_matches using (row_id)
