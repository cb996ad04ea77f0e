select count(*) > 0 from step_cells where role = 'recipient' and not is_served
