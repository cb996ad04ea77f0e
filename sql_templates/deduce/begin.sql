-- {{ title }}: this lists the values that stay missing, and why.
create or replace temp table step_left (imputation_id integer, row_id bigint, reason varchar, column_number integer, rules varchar[], is_fraction boolean)
