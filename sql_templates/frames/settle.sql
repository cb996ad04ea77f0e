-- {{ title }}: the rows that are chosen, before the step changes any value.
create or replace temp table {{ table }} as
select {{ frame.imputation_number }} as imputation_id, {{ own.row }} as row_id from {{ frame.rows }} where {{ condition }}
