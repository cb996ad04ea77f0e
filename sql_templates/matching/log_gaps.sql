insert into work_gaps
with unfilled as (
    select
        step_roles.*,
        step_profiles.profile_id,
{% if roles.is_constrained %}
        coalesce(step_refusals.reason, cast(step_roles.role as varchar)) as reason
{% else %}
        step_roles.role as reason
{% endif %}
    from step_roles
    left join step_profiles
{{ sql.same_profile(classes) }}    and step_profiles.role = 'recipient'
{% if roles.is_constrained %}
    left join step_refusals on {{ frame.joins("step_refusals", "step_roles") }}
{% endif %}
    where step_roles.role <> 'donor'
        and not exists (from step_matches where {{ frame.joins("step_matches", "step_roles") }})
{% if roles.is_constrained %}
        and step_profiles.may_retry is not true
{% endif %}
)
{% for target in roles.targets %}
select
    {{ run.number }}, {{ frame.number() }}, row_id, {{ target.column.name | literal }}, reason, profile_id,
    role = 'recipient' and {{ target.is_overwritten | literal }}
from unfilled
where role <> 'recipient' or {{ "takes_%d" % loop.index if roles.lists_takes else "true" }}
{{ "union all" if not loop.last }}
{% else %}
select {{ run.number }}, {{ frame.number() }}, row_id, null, reason, profile_id, true
from unfilled
{% endfor %}
