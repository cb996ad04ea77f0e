-- {{ title }}: remember which values of {{ column.sql | comment }} follow from imputed ones, in case a gate closes and reopens.
alter table work_rows add column {{ column.is_answer_amended }} boolean default false
