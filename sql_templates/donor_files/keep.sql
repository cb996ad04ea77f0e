-- Those were the rows of the donor file {{ file.name | literal | comment }}.
alter table work_rows rename to {{ file.table }}
