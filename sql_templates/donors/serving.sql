{## values #}
-- {{ title }}: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
{% for column in roles.columns %}
{% set given = "if(donor." ~ column.state ~ " = 'skipped', null, donor." ~ column.sql ~ ")" if column.universe else "donor." ~ column.sql %}
{% if roles.write_back.has_values %}
{% set given = "coalesce(" ~ without_nan(exact.stored("step_matches.value_%d" % loop.index, column.type), column.type) ~ ", " ~ given ~ ")" %}
{% endif %}
    {{ given if roles.takes_all else "if(recipient.takes_%d, %s, null)" % (loop.index, given) }} as value_{{ loop.index }},
{% endfor %}
    {{ frame.key("step_matches.") }}step_matches.row_id
from step_matches
{% if not roles.takes_all %}
inner join step_roles as recipient on {{ frame.joins("recipient", "step_matches") }}
{% endif %}
{{ sql.matched_donors(run) }}

{## log_gaps #}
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

{## log_changes #}
{% set has_last_resort = roles.classes.imputed_in_strict %}
insert into work_changes (step_run, imputation_id, row_id, column_name, state, how, donor_id, profile_id, distance)
with matches as (
{% if has_last_resort or run.resamples %}
    select
        step_matches.* replace (
            donor.{{ sql.original(run) }} as donor_id,
            {{ "if(donor.is_last_resort, 'last resort', how)" if has_last_resort else "how" }} as how
        )
    from step_matches
    left join step_roles as donor on {{ frame.joins("donor", "step_matches", "donor_id") }}
{% else %}
    select * from step_matches
{% endif %}
)
{% for column in roles.columns %}
select {{ run.number }}, {{ frame.number() }}, row_id, {{ column.name | literal }}, 'imputed', how, donor_id, profile_id, distance
from matches
{% if not roles.copies_plainly %}
inner join step_values using ({{ frame.key() }}row_id)
where step_values.value_{{ loop.index }} is not null
{% endif %}
{{ "union all" if not loop.last }}
{% else %}
select {{ run.number }}, {{ frame.number() }}, row_id, null, null, 'pair', donor_id, profile_id, distance
from matches
{% endfor %}

{## tally #}
{# By imputation: donors, who lost each class, classes, and the recipients served, widened, given a last resort, left out, failed and to be tried again. #}
{% set may_retry = "coalesce(may_retry, false)" if may_retry else "false" %}
with matched as (
    select profile_id, count(*) as served from step_matches group by profile_id
),
counts as (
    select {{ frame.number() }} as number, count_if(role = 'donor') as donors, count_if(role in ('undecided', 'excluded')) as left_out
    from step_roles
    group by 1
),
recipients as (
    select
        {{ frame.number() }} as number,
        {{ "count(distinct row(%s))" % (["role"] + classes.keys) | join(", ") if classes.skip_constraints or classes.gaps else "count(*)" }} as classes,
        sum(served) as served,
        sum(if({{ classes.widening }} > 0, served, 0)) as widened,
        [{% for key in classes.loose %}sum(if(classes_kept < {{ loop.index }}, served, 0)), {% endfor %}] as dropped,
        sum(if(allows_last_resort and min_donors > 0, served, 0)) as last_resorts,
        sum(if({{ may_retry }}, 0, row_count - coalesce(served, 0))) as failed,
        sum(if({{ may_retry }}, row_count - coalesce(served, 0), 0)) as retried
    from step_profiles
    left join matched using (profile_id)
    where role = 'recipient'
    group by 1
)
select number, donors, dropped, {% for name in ("classes", "served", "widened", "last_resorts", "left_out", "failed", "retried") %}coalesce({{ name }}, 0), {% endfor +%}
from counts
left join recipients using (number)

{## log_profiles #}
insert into work_profiles
select
    {{ run.number }},
    {{ frame.number() }},
    profile_id,
    {{ classes.label(is_widened=false) }},
    {{ classes.widening }} as widening,
    if(widening > 0, {{ classes.label(is_widened=true) }}, null),
    row_count,
    pool_donors,
    min_donors
from step_profiles
where role = 'recipient'
