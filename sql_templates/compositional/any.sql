select count(*) > 0 from {{ copy.work_rows(turn) }} where {{ condition.sql }}
