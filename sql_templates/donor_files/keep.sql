-- Those were the rows of the donor file {{ file.name | literal | comment }}.
drop table if exists temp.main.{{ file.table }};

alter table work_rows rename to {{ file.table }}
