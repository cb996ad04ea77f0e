-- {{ title }}: so have the groups.
drop view {{ members.view }};
drop table {{ groups.table }}
