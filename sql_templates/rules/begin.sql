-- {{ title }}: this lists the values to write, and the rows that can't be settled.
create or replace temp table step_found (imputation_id integer, row_id bigint, column_number integer, value double, is_amended boolean, rules varchar[], exact varchar);

create or replace temp table step_unsettled (imputation_id integer, row_id bigint, reason varchar)
