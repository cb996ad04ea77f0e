-- {{ title }}: the rows that are chosen, before the step changes any value.
create or replace temp table {{ table }} as
select {{ frame.copy_number }} as copy_id, {{ own.row }} as row_id from {{ frame.rows }} where {{ condition }}
