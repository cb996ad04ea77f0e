-- {{ title }}: the plan keeps broken rules, so a recipient that no donor fits takes its first one.
insert into step_matches
select * from step_rejected where {{ sql.is_unmatched(run, "step_rejected") }}
