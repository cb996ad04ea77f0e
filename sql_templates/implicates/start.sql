-- Each implicate starts from these rows.
create or replace temp table work_start as
select * from work_rows
