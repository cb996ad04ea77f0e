{## weighed_donors #}
-- A weight as a whole number, in units of about 2^-31 of the heaviest in its pool, so that running sums are exact.
create or replace temp macro sqlimpute_length(weight, heaviest) as
{{ sql.whole_weight("weight", "heaviest") }};

create or replace temp view step_weighed_donors as
select step_members.*, sqlimpute_length(weight, heaviest) as length
from step_members
inner join (select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id) using (pool_id)
where not is_recipient

{## line #}
{# A running sum over a sorted table is a single pass, and several times as fast as one that sorts for itself.
   The sort itself is faster if its keys are all that it carries. #}
-- {{ title }}: lay the donors along a line{{ ", each as long as its weight" if is_weighted }}.
create or replace temp table step_sorted_donors as
select {{ "*" if is_tested else "pool_id, row_id, length" }} from {{ "step_weighed_donors" if is_weighted else "(select *, 1 as length from step_members where not is_recipient)" }}
order by pool_id, {{ sql.sorted_by(order) }}row_id, length

{## line_places #}
-- Where each donor, and each pool, starts on the line.
create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp view step_spans as
select pool_id, cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id

{## refusals #}
create or replace temp table step_refusals as
select {{ frame.key() }}row_id, {{ constraint | literal }} as reason
from step_members
where {{ sql.is_pending(run) }}

{## formulas #}
-- {{ title }}: {{ what }}.
create or replace temp table step_matches as
select
{% for column in roles.columns %}
    {{ roles.formulas.get(column, "null") }} as value_{{ loop.index }},
{% endfor %}
    step_matches.* replace ({{ how | literal }} as how)
from step_matches
{{ sql.matched_roles(run) }}

{## largest_pending_pool #}
select {{ frame.number() }}, max(pool_donors)
from step_profiles
where profile_id in (select profile_id from step_members where {{ sql.is_pending(run) }})
group by 1

{## draw_from_all #}
-- {{ title }}: each recipient left draws by weight among all the donors that meet require.
-- The least of -ln(uniform) / weight falls to each donor in proportion to its weight.
insert into step_matches
with pending as (
    select *, {{ sql.row_key(run, "all") }}
    from step_members
{% if is_screened %}
    anti join (from step_rejected where is_hopeless) using ({{ frame.key() }}row_id)
{% endif %}
    where {{ sql.is_pending(run) }}{{ " and imputation_id in (%s)" % sql.listed(imputations) if run.imputations.are_several }}
),
fitting as (
    select
        {{ frame.key("recipient.") }}recipient.row_id, recipient.profile_id, row_key,
        donor.row_id as donor_id, {{ "donor.weight" if roles.is_weighted else "1" }} as weight
    from pending as recipient
    inner join step_members as donor on donor.pool_id = recipient.pool_id and not donor.is_recipient
    where {{ roles.fits }}
),
raced as (
    select *, -ln({{ sql.pair_draw("donor_id") }}) / weight as finish
    from fitting
)
select {{ frame.key() }}row_id, profile_id, arg_min(donor_id, (finish, donor_id)), 'donor', null
from raced
group by {{ frame.key() }}row_id, profile_id

{## draw_again #}
-- {{ title }}: each recipient left draws {{ tries }} donors by weight, and takes the first that meets require.
insert into step_matches
with pending as (
    select *, {{ sql.row_key(run, "again " ~ tries) }}
    from step_members
{% if is_screened %}
    anti join (from step_rejected where is_hopeless) using ({{ frame.key() }}row_id)
{% endif %}
    where {{ sql.is_pending(run) }}{{ " and imputation_id in (%s)" % sql.listed(imputations) if run.imputations.are_several }}
),
points as (
    select
        pending.*,
        try,
        pool_starts_at + cast(floor({{ sql.pair_draw("try") }} * pool_length) as bigint) as point
    from pending
    inner join step_spans using (pool_id)
    cross join range({{ tries }}) as tries (try)
)
select {{ frame.key("recipient.") }}recipient.row_id, recipient.profile_id, arg_min(donor.row_id, try), 'donor', null
from points as recipient
asof inner join step_donor_line as donor on recipient.pool_id = donor.pool_id and recipient.point >= donor.starts_at
where {{ roles.fits }}
group by {{ frame.key("recipient.") }}recipient.row_id, recipient.profile_id
