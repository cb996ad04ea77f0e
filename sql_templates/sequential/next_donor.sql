-- {{ title }}: each takes the first that fits.
insert into step_matches by name
select {{ frame.key("step_offered.") }}step_offered.row_id, step_offered.profile_id, arg_min(donor_id, try) as donor_id, 'donor' as how
from step_offered
inner join step_roles as recipient on {{ frame.joins("recipient", "step_offered") }}
inner join step_roles as donor on {{ frame.joins("donor", "step_offered", "donor_id") }}
where {{ roles.fits }}
group by all
