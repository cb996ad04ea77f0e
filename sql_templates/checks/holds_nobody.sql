select exists (from work_rows) and not exists (from work_rows where {{ condition.sql }})
