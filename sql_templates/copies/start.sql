-- Each implicate starts from these rows.
alter table work_rows rename to work_start
