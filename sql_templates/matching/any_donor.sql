select count(*) > 0 from step_draft where role = 'donor'
