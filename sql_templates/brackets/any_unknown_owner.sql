select count(*) > 0 from step_people where {{ own.prefix }}t = 7 and {{ own.prefix }}may_take
