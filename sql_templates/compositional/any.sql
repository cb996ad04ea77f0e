select count(*) > 0 from work_rows where {{ condition.sql }}
