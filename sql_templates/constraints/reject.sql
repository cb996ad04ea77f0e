-- {{ title }}: take back the matches that fail require or a rule.
create or replace temp table step_rejected as
select step_matches.*
from step_matches
inner join step_roles as recipient on {{ frame.joins("recipient", "step_matches") }}
left join step_roles as donor on {{ frame.joins("donor", "step_matches", "donor_id") }}
where {{ fits }} is not true;

delete from step_matches using step_rejected where {{ frame.joins("step_matches", "step_rejected") }}
