-- Each implicate starts from these rows.
drop table if exists temp.main.work_start;

alter table work_rows rename to work_start
