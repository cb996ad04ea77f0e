select count(*) > 0 from step_cells where role = 'recipient' and is_served is not true
