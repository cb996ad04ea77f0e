-- {{ title }}: recipients that found no fitting donor try a wider class.
create or replace temp table step_roles as
select
    step_roles.*{{ " exclude (first_width)" if classes.is_retry }},
    if(step_roles.role = 'donor', 0, step_profiles.width + 1) as first_width
from step_roles
left join step_profiles
{{ sql.same_profile(classes) }}    and step_profiles.role = 'recipient'
where step_roles.role = 'donor'
    or step_profiles.may_retry and {{ sql.is_unmatched(run, "step_roles") }}
