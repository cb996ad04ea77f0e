insert into work_gaps
with unfilled as (
    select row_id, profile_id, if(is_served, {{ constraint | literal }}, 'recipient') as reason
    from step_roles
    inner join step_profiles
{{ sql.same_profile(classes) }}    where step_profiles.role = 'recipient' and {{ "may_retry is not true" if may_retry else "not is_served" }} and row_id not in (select row_id from step_matches)
),
homes as (
    select {{ own.prefix }}person as person, {{ own.prefix }}home as home, unfilled.profile_id, unfilled.reason
    from step_people
    inner join unfilled on unfilled.row_id = step_people.{{ own.row }}
)
select
    {{ run.number }},
    {{ frame.number() }},
    {{ "unnest([respondent_row, spouse_row])" if people | length > 1 else "home" }},
    [{{ sql.listed(people | map(attribute="amount.name")) }}][person], reason, profile_id, false
from homes{{ " inner join step_households on respondent_row = home" if people | length > 1 }}
