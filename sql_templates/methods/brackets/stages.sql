{% import "methods/brackets/macros" as bracket %}

{## draft #}
create or replace temp {{ sql.draft(run) }} as
with {{ bracket.assigned(frame, donors, takes_median, stage, has_owners) }}
select {{ frame.as_key }}{{ own.row }} as row_id, {{ own.prefix }}role as role from assigned

{## roles #}
{% set p, is_scored = own.prefix, step.is_scored %}
{% set is_inclusive = step.lower or step.upper %}
{% set precision = "float" if run.targets[0].type == "FLOAT" else "double" %}
{# Doubles let the join sort by the bounds, and all digits then decide. #}
{% set is_exact = run.targets[0].type is exact_type %}
{# What a recipient asks of its donor, besides the class. These become the last strict classes. #}
{% set asks = (["by_score"] if is_scored else []) + (["low", "high"] if is_bracketed else []) %}
{% if stage == "ownership" %}
-- {{ title }}: whose ownership is unknown, and who said yes or no.
{% else %}
-- {{ title }}: who needs an amount, and who has one to give.
{% endif %}
create or replace temp table step_roles as
with {{ bracket.assigned(frame, donors, takes_median, stage, has_owners) }},
people as not materialized (
    select
        {{ frame.as_key }}{{ own.row }} as row_id,
{% for expression in classes.strict_classes %}
        {{ expression.sql }} as strict_{{ loop.index }},
{% endfor %}
{% for expression in classes.classes %}
        {{ "if(%shas_row, %s, null)" % (p, expression.sql) if step.spouse else expression.sql }} as class_{{ loop.index }},
{% endfor %}
{% if classes.imputed_in_strict %}
        {{ p }}role = 'donor' and {{ sql.any_filled(classes.imputed_in_strict) }} as is_last_resort,
{% endif %}
{% if classes.has_classless %}
        not {{ p }}has_row as is_classless,
{% endif %}
{% if takes_median %}
        {{ own.weight }} as weight,
{% endif %}
{% if is_scored %}
        {{ bracket.by_stretch(own, scores.people) }} as score,
        {{ p ~ "t not in (3, 4)" if step.chosen == "mixed" else "true" }} as may_score,
        {{ bracket.by_stretch(own, scores.lacking) }} as lacks_score,
{% endif %}
{% if is_bracketed %}
        if({{ p }}t between 3 and 5, {{ p }}above, null) as low,
        if({{ p }}t between 3 and 5, {{ p }}below, null) as high,
{% endif %}
        {{ p ~ "amount" if stage == "amount" else "cast(%scontrol = 'yes' as integer)" % p }} as amount,
        {{ p }}role as role
    from assigned
    where {{ p }}role is not null
){{ "," if asks }}
{% if asks %}
recipients as not materialized (
    select *{{ " exclude (may_score), may_score and score is not null as by_score" if is_scored }} from people where role = 'recipient'
),
placed as (
    select * from recipients
    union all by name
    -- A donor stands once for each kind of recipient that it can serve{{ ": those whose bracket holds its amount" if is_bracketed }}.
    select people.*{{ " exclude (%s)" % asks | join(", ") | replace("by_score", "may_score") }}, {% for name in asks %}kinds.{{ name }}{{ ", " if not loop.last }}{% endfor +%}
    from people
    cross join (select distinct {{ frame.key() }}{{ asks | join(", ") }} from recipients) as kinds
    where role = 'donor'{{ frame.same("people", "kinds") }}
{% if is_scored %}
        and (score is not null or not kinds.by_score)
{% endif %}
{% if is_bracketed %}
{% for bound, sign, open in (("low", ">", "-inf"), ("high", "<", "inf")) %}
        and amount {{ sign }}{{ "=" if is_inclusive or is_exact }} coalesce(cast(kinds.{{ bound }} as {{ precision }}), '{{ open }}')
{% if is_exact %}
        and (amount {{ sign }}{{ "=" if is_inclusive }} kinds.{{ bound }}) is not false
{% endif %}
{% endfor %}
{% endif %}
)
{% endif %}
select
{% if is_scored %}
    placed.* exclude ({{ asks | join(", ") }}) replace (if(by_score, score, null) as score),
{% else %}
    {{ "placed.* exclude (low, high)" if asks else "people.*" }},
{% endif %}
{% for name in asks %}
    {{ name }} as strict_{{ classes.strict_classes | length + loop.index }},
{% endfor %}
{% if classes.tree_depth %}
    {{ "if(is_classless, 1, leaf) as leaf" if classes.has_classless else "leaf" }},
{% endif %}
from {{ "placed" if asks else "people" }}{{ " inner join step_leaves using (%srow_id)" % frame.key() if classes.tree_depth }}

{## unscored #}
{# For a warning. A later round keeps only some of the recipients in step_roles. #}
{{ "create or replace temp table step_unscored as" if is_first else "insert into step_unscored" }}
select {{ frame.key() }}row_id from step_roles where role = 'recipient' and lacks_score

{## keep_matches #}
-- {{ title }}: keep the matches so far.
{{ "create or replace temp table step_earlier_matches as" if is_first else "insert into step_earlier_matches by name" }}
select * replace (cast(profile_id as bigint) as profile_id) from step_matches

{## all_matches #}
-- {{ title }}: the matches of all the rounds.
insert into step_matches by name
select * from step_earlier_matches

{## median #}
-- {{ title }}: each recipient takes the weighted median of its pool's donors.
-- Where the weights split exactly in half, that is the mean of the two middle amounts.
create or replace temp table step_matches as
with {{ sql.middles() }}
select {{ frame.key() }}row_id, profile_id, cast(null as bigint) as donor_id, 'median' as how, cast(null as double) as distance,
    {{ "if(%s or %s, %s, null)" % (exact.is_long("low", type), exact.is_long("high", type), exact.halfway("low", "high", type)) if type else "null" }} as donated,
    cast(low / 2 + high / 2 as double) as value
from step_members
inner join middles using (pool_id)
where is_recipient

{## neighbours #}
{% set is_scored = step.is_scored %}
{% set alike = "pool_id, score" if is_scored else "pool_id" %}
-- {{ title }}: the immediate-neighbour rule. In the order of {{ "the score, if there is one, and then of " if is_scored }}a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
{% if run.resamples %}
    -- In an implicate, recipients choose independently among donors of equal score.
    select
        *,
        if(
            is_recipient,
            1.5 + floor({{ sql.draw(run, "order") }} * count(if(is_recipient, null, 1)) over (partition by {{ alike }})),
            row_number() over (partition by {{ alike }}, is_recipient order by row_id)
        ) as shuffle
    from step_members
{% else %}
    select *, {{ sql.draw(run, "order") if run.imputations.are_several else sql.shuffle(run, "order") }} as shuffle from step_members
{% endif %}
)
select pool_id, profile_id, {{ frame.key() }}row_id, {{ "original_id, " if run.resamples }}is_recipient, {{ "score, " if is_scored }}amount
from shuffled
order by {{ alike }}, shuffle;

-- A row's rowid is its place in that line.
create or replace temp table step_matches as
with recipients as (
    select *, if(lag(rowid) over () = rowid - 1, null, rowid - 1) as donor_just_before from step_sorted where is_recipient
),
passed as (
    select *, max(donor_just_before) over (rows unbounded preceding) as last_donor from recipients
),
firsts as (
    select pool_id, min(rowid) as first_donor from step_sorted where not is_recipient group by pool_id
)
select
    {{ frame.key("passed.") }}passed.row_id, passed.profile_id, donor.{{ sql.original(run) }} as donor_id,
{% if is_scored %}
    if(passed.score is null, 'donor', 'score') as how,
    if(passed.score = donor.score, 0, abs(passed.score - donor.score)) as distance,
{% else %}
    'donor' as how,
    cast(null as double) as distance,
{% endif %}
    donor.amount as donated,
    cast(null as double) as value
from passed
inner join firsts using (pool_id)
inner join step_sorted as donor on donor.rowid = greatest(last_donor, first_donor)

{## fallback #}
{% set low, high = "step_roles." ~ classes.keys[classes.strict | length - 2], "step_roles." ~ classes.keys[classes.strict | length - 1] %}
{% set bottom, top = step.bottom | literal, step.top | literal %}
{% set is_inclusive = step.lower or step.upper %}
{# A bound in units of the column's last decimal. Rounding takes out the noise of multiplying doubles. #}
{% macro units(bound) -%}
round(cast({{ bound }} as double) * 1e{{ decimals }}, 6)
{%- endmacro %}
-- {{ title }}: a bracket with no donor gives its midpoint, or 1 more than the bottom of a top-open one.
create or replace temp table step_matches as
with unserved as (
    select
        {{ frame.key("step_roles.") }}row_id, profile_id,
{% if decimals is not none %}
        -- The least and the greatest value in the bracket that the column can hold, in units of its last digit.
        greatest({{ "ceil(%s)" % units(low) if is_inclusive else "floor(%s) + 1" % units(low) }}, ceil({{ units(bottom) }})) as lowest,
        least({{ "floor(%s)" % units(high) if is_inclusive else "ceil(%s) - 1" % units(high) }}, floor({{ units(top) }})) as highest,
{% endif %}
        if({{ high }} is null, 'above bracket', 'midpoint') as how,
        if(
            {{ high }} is null,
            least(greatest({{ low }}, {{ bottom }}) + 1, {{ top }}),
            greatest({{ low }}, {{ bottom }}) / 2 + {{ high }} / 2
        ) as value
    from step_roles
    inner join step_profiles
{{ sql.same_profile(classes) }}    where step_profiles.role = 'recipient' and pool_donors = 0 and coalesce({{ low }}, {{ high }}) is not null
)
select * from step_matches
union all by name
{% if decimals is none %}
select * from unserved
{% else %}
select
    {{ frame.key() }}row_id, profile_id,
    if(lowest > highest, 'beside bracket', how) as how,
    case
        when lowest > highest then value
        when round({{ units("value") }}) < lowest then lowest / 1e{{ decimals }}
        when round({{ units("value") }}) > highest then highest / 1e{{ decimals }}
        else value
    end as value
from unserved
{% endif %}

{## log_gaps #}
insert into work_gaps
with unfilled as (
    select {{ frame.key("step_roles.") }}row_id, profile_id, if(is_served, {{ constraint | literal }}, 'recipient') as reason
    from step_roles
    inner join step_profiles
{{ sql.same_profile(classes) }}    where step_profiles.role = 'recipient' and {{ "may_retry is not true" if may_retry else "not is_served" }} and {{ sql.is_unmatched(run, "step_roles") }}
),
homes as (
    select {{ frame.key("unfilled.") }}{{ own.prefix }}person as person, {{ own.prefix }}home as home, unfilled.profile_id, unfilled.reason
    from step_people
    inner join unfilled on {{ frame.finds("step_people", "unfilled") }}
)
select
    {{ run.number }},
    {{ frame.number("homes.") }},
    {{ "unnest([respondent_row, spouse_row])" if people | length > 1 else "home" }},
    [{{ sql.listed(people | map(attribute="amount.name")) }}][person], reason, profile_id, false
from homes{{ " inner join step_households on respondent_row = home" ~ frame.same("homes", "step_households") if people | length > 1 }}

{## notes #}
{# The donors, the amounts set by rule, and the people that each warning is about, by imputation and then in the order of
   the step's warnings. #}
{% set lacks_score = "exists (from step_unscored where %s)" % frame.joins("step_unscored", "step_worked_out") %}
{% set conditions = [
    "contradicts and t > 2 and coalesce(how, '') <> 'imputed answer' and not is_kept",
    "given < " ~ step.bottom | literal,
    "how in ('midpoint', 'above bracket')",
    "how = 'beside bracket'",
    "t >= %d and has_row and %s" % (5 if step.chosen == "mixed" else 3, lacks_score) if step.is_scored else "false",
] %}
with noted as (
{% for condition in conditions %}
    select {{ frame.key() }}{{ loop.index0 }} as warning, if(has_row, row_id, home) as row_id from step_worked_out where may_take and {{ condition }}
    {{ "union all" if not loop.last }}
{% endfor %}
),
notes as (
    select {{ frame.number("noted.") }} as imputation_id, noted.warning, count(*) as people, {{ sql.some_ids(run, examples) }} as ids
    from noted
    inner join {{ frame.table }} as frame on {{ frame.finds("frame", "noted") }}
    group by 1, 2
)
select
    (select coalesce(count_if(role = 'donor'), 0) from {{ frame.first("step_draft") }}),
    (select count(*) from {{ frame.first("step_worked_out") }} where may_take and how in ('control', 'about', 'imputed answer')),
    (select coalesce(list((imputation_id, warning, people, ids) order by imputation_id, warning), []) from notes)
