select coalesce(max(pool_donors), 0)
from step_profiles
where profile_id in (select profile_id from step_rejected where {{ sql.is_unmatched(run, "step_rejected") }})
