-- {{ title }}: remember which values of {{ column.sql | comment }} follow from imputed ones, in case a gate closes and reopens.
alter table work_rows add column {{ sql.answer_is_amended(column) }} boolean default false
