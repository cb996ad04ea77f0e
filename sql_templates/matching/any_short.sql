select count(*) > 0 from step_profiles where role = 'recipient' and is_served is not true
