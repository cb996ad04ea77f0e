-- Keep implicate {{ implicate }}, and {{ "start the next" if implicate < count else "put them all in the work table" }}.
{{ "create or replace temp table work_stack as" if implicate == 1 else "insert into work_stack" }}
select *, {{ implicate }} as {{ own.prefix }}implicate from work_rows;

create or replace temp table work_rows as
select * from {{ "work_start" if implicate < count else "work_stack" }}
