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
        sum(if({{ sql.widening(classes) }} > 0, served, 0)) as widened,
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
