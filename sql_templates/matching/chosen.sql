-- {{ title }}: the rows that meet {{ key }}, before any column is filled.
create or replace temp table step_chosen_{{ key }} as
select {{ copy.number_in_work(turn) }} as copy_id, {{ own.row }} as row_id from {{ copy.work_rows(turn) }} where {{ condition.sql }}
