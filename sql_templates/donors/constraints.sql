{## reject #}
-- {{ title }}: take back the matches that fail require or a rule.
create or replace temp table step_rejected as
select step_matches.*
from step_matches
inner join step_roles as recipient on {{ frame.joins("recipient", "step_matches") }}
left join step_roles as donor on {{ frame.joins("donor", "step_matches", "donor_id") }}
where {{ fits }} is not true;

delete from step_matches using step_rejected where {{ frame.joins("step_matches", "step_rejected") }}

{## stop_widening #}
-- {{ title }}: those recipients are left for a later step.
update step_profiles set may_retry = false where profile_id in (select profile_id from step_rejected)

{## refuse_rejected #}
insert into step_refusals
select {{ frame.key() }}row_id, {{ reason | literal }} from step_rejected

{## longest_line #}
select coalesce(max(pool_donors), 0)
from step_profiles
where profile_id in (select profile_id from step_rejected where {{ "not is_hopeless and " if is_screened }}{{ sql.is_unmatched(run, "step_rejected") }})

{## offer #}
{# As a window, count(*) with a filter takes time with the square of the rows. #}
-- {{ title }}: offer each of those recipients its donors number {{ first }} to {{ last }}, counted back along the line from it{{ ", and then on ahead" if may_look_ahead }}.
create or replace temp table step_offered as
with counted as (
    select
        *,
        count(if(is_recipient, null, 1)) over (partition by pool_id order by position rows unbounded preceding) as donors_so_far,
        count(if(is_recipient, null, 1)) over (partition by pool_id) as donors
    from {{ line }}
),
waiting as (
    select *, unnest(range({{ first }}, least({{ last }}, {{ "donors" if may_look_ahead else "donors_so_far" }}) + 1)) as try
    from counted
    semi join {{ "(from step_rejected where not is_hopeless)" if is_screened else "step_rejected" }} using ({{ frame.key() }}row_id)
    where is_recipient and {{ sql.is_unmatched(run, "counted") }}
)
select {{ frame.key("waiting.") }}waiting.row_id, waiting.profile_id, try, waiting.position, donor.row_id as donor_id, donor.position as donor_position
from waiting
inner join counted as donor
    on donor.pool_id = waiting.pool_id and not donor.is_recipient
    and donor.donors_so_far = if(try <= waiting.donors_so_far, waiting.donors_so_far - try + 1, try)

{## candidates #}
-- {{ title }}: the donors that each recipient could take.
create or replace temp view step_candidates as
{{ query }}

{## first_that_fits #}
{% set is_soft = roles.requirement and roles.requirement.is_soft %}
-- {{ title }}: each recipient takes the nearest of them{{ " that fits" if roles.requirement }}.
create or replace temp table step_matches as
with candidates as (
    select *, {{ ranked.ties or sql.pair_draw("donor_id") }} as tie
    from (select *, {{ sql.row_key(run, "ties") }} from step_candidates)
)
select
    {{ frame.key("candidates.") }}candidates.row_id, recipient.profile_id, donor_id, {{ ranked.how | literal }} as how,
    cast(candidates.distance as double) as distance
from candidates
inner join step_members as recipient on {{ frame.joins("recipient", "candidates") }} and recipient.is_recipient
inner join step_roles as donor on {{ frame.joins("donor", "candidates", "donor_id") }}
where {{ "true" if is_soft else roles.fits }}
qualify row_number() over (
    partition by {{ frame.key("candidates.") }}candidates.row_id
    order by {{ roles.fits ~ " is not true, " if is_soft }}candidates.distance, tie, donor_id
) = 1

{## restore #}
-- {{ title }}: the plan keeps broken rules, so a recipient that no donor fits takes its first one.
insert into step_matches
select columns(lambda name: name <> 'is_hopeless') from step_rejected where {{ sql.is_unmatched(run, "step_rejected") }}

{## rejected_pairs #}
select coalesce(sum(pool_donors), 0)
from step_rejected
inner join step_profiles using (profile_id)

{## measure #}
select {{ value }} as measure from {{ recipients }} as recipient, step_members as donor

{## doubt_all #}
-- {{ title }}: the recipients that have no fitting donor yet.
create or replace temp table step_rejected as
select {{ frame.key() }}row_id, profile_id from step_members where is_recipient

{## screen #}
-- {{ title }}: group each pool's donors, with the lowest and the highest of what require and the rules read.
create or replace temp table step_ranges as
with measured as (
    select
{% for measure in measures %}
        try({{ measure.sql }}) as measure_{{ loop.index }},
{% endfor %}
        pool_id
    from step_members as donor
    where not is_recipient
)
select
{% for measure in measures %}
{% set low, high = ("any_value", "any_value") if measure.is_shared else ("min", "max") %}
    {{ low }}(measure_{{ loop.index }}) as low_{{ loop.index }}, {{ high }}(measure_{{ loop.index }}) as high_{{ loop.index }},
{% endfor %}
    pool_id
from measured
group by
{% for measure in measures %}
{% set value = "measure_%d" % loop.index %}
    {{ "encode(cast(%s as varchar))" % value if measure.is_shared else "%s is null, if(isfinite(%s), null, %s)" % (value, value, value) }},
{% endfor %}
    pool_id
qualify count(*) over (partition by pool_id) <= {{ most }};

-- A recipient that even those extremes don't fit needn't be compared with any donor.
create or replace temp table step_rejected as
with hopeless as (
    select {{ frame.key("recipient.") }}recipient.row_id
    from (from {{ recipients }} semi join step_rejected using ({{ frame.key() }}row_id) where is_recipient) as recipient
    inner join step_ranges as donor on donor.pool_id = recipient.pool_id
    group by all
    having bool_and(try(coalesce({{ may_fit }}, false)) is false)
)
select *, exists (from hopeless where {{ frame.joins("hopeless", "step_rejected") }}) as is_hopeless
from step_rejected
