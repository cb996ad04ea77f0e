select count(*) from step_owners where owns
