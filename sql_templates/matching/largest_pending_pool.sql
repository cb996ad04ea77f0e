select {{ frame.number() }}, max(pool_donors)
from step_profiles
where profile_id in (select profile_id from step_members where {{ sql.is_pending(run) }})
group by 1
