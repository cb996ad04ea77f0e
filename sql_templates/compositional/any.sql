select count(*) > 0 from {{ frame.rows }} where {{ condition.sql }}
