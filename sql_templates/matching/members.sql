{% set names = ["original_id"] if run.resamples else [] %}
{% for name in carried %}{% set _ = names.append("step_roles." ~ name if name in classes.profile_keys else name) %}{% endfor %}
-- {{ title }}: the rows of each pool.
create or replace temp view step_members as
select {{ (["pool_id", "profile_id", frame.key("step_roles.") ~ "row_id"] + names + ["step_roles.role = 'recipient' as is_recipient"]) | wrapped(4) }}
from step_roles
inner join (from step_profiles where is_served) as step_profiles {{ sql.same_profile(classes) | trim }}
