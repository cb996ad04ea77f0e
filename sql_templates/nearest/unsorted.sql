-- {{ title }}: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_donors where subpool in (select subpool from step_recipients)
