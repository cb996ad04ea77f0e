{% import "methods/fractional/macros" as fefi %}

{## served #}
-- {{ title }}: the recipients that have a donor cell, a donor who agrees on all that they reported.
create or replace temp table step_matches as
with cells as (
    select distinct pool_id, {{ fefi.each("level", items) }} from step_members where not is_recipient
),
patterns as (
    select distinct pool_id, {{ fefi.each("is_open", items) }} from step_members where is_recipient
)
select row_id, profile_id, cast(null as bigint) as donor_id, 'fraction' as how, cast(null as double) as distance
from step_members as recipient
semi join (select * from cells inner join patterns using (pool_id)) as donor
    on donor.pool_id = recipient.pool_id
{% for item in items %}
    and donor.is_open_{{ item }} = recipient.is_open_{{ item }}
    and if(donor.is_open_{{ item }}, null, donor.level_{{ item }}) is not distinct from if(recipient.is_open_{{ item }}, null, recipient.level_{{ item }})
{% endfor %}
where is_recipient

{## barred #}
-- {{ title }}: the donors' values that would fail require or a rule in a recipient's row. It goes without them.
create or replace temp table step_barred as
with kinds as (
    select * from step_members
    where not is_recipient
    qualify row_number() over (
        partition by pool_id, {{ fefi.each("level", items) }}, {{ fefi.each("is_skipped", items) }}, {{ fefi.each("value", items) }} order by row_id
    ) = 1
)
select
    recipient.row_id, recipient.profile_id, count(*) as kinds,
    list(donor.row_id order by donor.row_id) filter ({{ roles.fits }} is not true) as barred
from step_members as recipient
inner join kinds as donor on donor.pool_id = recipient.pool_id
{% for item in items %}
    and (recipient.is_open_{{ item }} or recipient.level_{{ item }} is not distinct from donor.level_{{ item }})
{% endfor %}
where recipient.is_recipient
group by recipient.row_id, recipient.profile_id;

create or replace temp table step_rejected as
select row_id, profile_id from step_barred where len(barred) = kinds;

delete from step_matches where row_id in (select row_id from step_rejected)

{## options #}
-- {{ title }}: what each cell offers each pattern: its donors' distinct values of the missing items.
create or replace temp table step_offers as
with patterns as (
    select distinct pool_id, pattern, barred, {{ fefi.each("is_open", items) }}, {{ fefi.each("fills", items) }}
    from step_atoms
    where is_recipient
),
offered as (
    select
        pool_id, pattern.pattern, cell, atom, first_row,
{% for item in items %}
        if(pattern.is_open_{{ item }}, null, level_{{ item }}) as level_{{ item }},
        if(pattern.fills_{{ item }} and not is_skipped_{{ item }}, value_{{ item }}, null) as value_{{ item }},
{% endfor %}
    from step_atoms
    inner join patterns as pattern using (pool_id)
    where not is_recipient and list_contains(pattern.barred, first_row) is not true
)
select *, dense_rank() over (order by pattern, cell, {{ fefi.each("value", items) }}) as option
from offered;

-- A group is an atom of recipients. It is paired with each cell that agrees on what it reported.
create or replace temp view step_agreements as
select recipient.atom as group_id, recipient.units, pool_id, pattern, donor.cell, donor.options
from step_atoms as recipient
inner join (
    select pool_id, pattern, cell, {{ fefi.each("level", items) }}, count(distinct option) as options from step_offers group by all
) as donor using (pool_id, pattern)
where recipient.is_recipient
{% for item in items %}
    and recipient.level_{{ item }} is not distinct from donor.level_{{ item }}
{% endfor %}

{## picks #}
{% set most = step.max_donors %}
{% set pick_id = "row_number() over (order by group_id, row_id, option) as pick_id" %}
-- {{ title }}: an option's share of its cell, by weight. Where a replicate drops all of a
-- cell's donors, the full sample's shares stand.
create or replace temp table step_shares as
with totals as (
    select option, pattern, cell, replicate, sum(cast(total as hugeint)) as total
    from step_offers
    inner join step_totals using (atom)
    group by all
),
shares as (
    select option, pattern, cell, replicate, total / nullif(sum(total) over (partition by pattern, cell, replicate), 0) as share
    from totals
)
select shares.* replace (coalesce(shares.share, whole.share) as share)
from shares
inner join shares as whole on whole.option = shares.option and whole.replicate = 0;

-- The rows that each group's units become{{ ", or that one unit (row_id) does, if it has too many options" if most }}.
create or replace temp table step_picks as
with choices as (
    select group_id, step_fractions.cell, option, fraction * share as fraction
    from step_fractions
    inner join step_atoms as groups on groups.atom = group_id
    inner join step_shares using (replicate)
    where replicate = 0 and step_shares.pattern = groups.pattern and step_shares.cell = step_fractions.cell
),
{% if most %}
line as (
    select
        *,
        count(*) over (partition by group_id) as options,
        sum(cast(fraction * {{ 2 ** 52 }} as bigint)) over (partition by group_id order by option) - cast(fraction * {{ 2 ** 52 }} as bigint) as starts_at
    from choices
),
points as (
    -- A systematic sample: {{ most }} evenly spaced points from a random start.
    select row_id, atom as group_id, cast(floor((start + unnest(range({{ most }}))) / {{ most }} * {{ 2 ** 52 }}) as bigint) as point
    from (select *, {{ sql.draw(run, "start") }} as start from step_atom_rows where is_recipient)
    where atom in (select group_id from line where options > {{ most }})
),
picks as (
    select group_id, 0 as row_id, cell, option, fraction, 1 as boost from line where options <= {{ most }}
    union all
    select points.group_id, row_id, cell, option, count(*) / {{ most }}, count(*) / {{ most }} / fraction
    from points
    asof inner join (select * from line where cast(fraction * {{ 2 ** 52 }} as bigint) > 0) as line
        on points.group_id = line.group_id and points.point >= line.starts_at
    group by points.group_id, row_id, cell, option, fraction
){{ "," if count }}
{% else %}
picks as (
    select *, 0 as row_id, 1 as boost from choices
){{ "," if count }}
{% endif %}
{% if count %}
replicated as (
    select
        picks.group_id, row_id, picks.option, picks.fraction, step_fractions.replicate,
        boost * step_fractions.fraction * share as factor
    from picks
    inner join step_fractions using (group_id, cell)
    inner join step_shares using (option, replicate)
    where replicate > 0
){{ "," if most }}
{% if most %}
balanced as (
    -- A sampled row's fraction moves as its option's does in the replicate, and the unit's again sum to 1.
    select * replace (
        if(row_id = 0, factor, coalesce(
            cast(factor * {{ 2 ** 62 }} as hugeint) / nullif(sum(cast(factor * {{ 2 ** 62 }} as hugeint)) over (partition by group_id, row_id, replicate), 0),
            fraction
        )) as factor
    )
    from replicated
)
{% endif %}
select {{ pick_id }}, group_id, row_id, option, fraction, list(factor order by replicate) as factors
from {{ "balanced" if most else "replicated" }}
group by group_id, row_id, option, fraction
{% else %}
select {{ pick_id }}, group_id, row_id, option, fraction from picks
{% endif %}

{## copies #}
-- {{ title }}: each recipient's new rows. Their options are numbered in the order of their values.
create or replace temp table step_copies as
with offers as (
    select option, min(first_row) as donor_id, {{ fefi.each("value", items) }} from step_offers group by all
),
options as (
    -- Equal values may be spelled differently, as -0.0 and 0.0 are. An option has its first donor's spelling.
    select
        offers.option,
        offers.donor_id,
{% for column in columns %}
        if(offers.value_{{ loop.index }} is null, null, frame.{{ column.sql }}) as value_{{ loop.index }},
{% endfor %}
    from offers
    inner join {{ frame.rows }} as frame on frame.{{ own.row }} = offers.donor_id
),
chosen as (
    select step_atom_rows.row_id, profile_id, pick_id, fraction, option
    from step_atom_rows
    inner join step_picks on step_picks.group_id = atom and step_picks.row_id = 0
{% if step.max_donors %}
    union all
    select row_id, profile_id, pick_id, fraction, option from step_picks inner join step_atom_rows using (row_id) where is_recipient
{% endif %}
)
select * from chosen inner join options using (option)

{## rows #}
{% import "engine/result/macros" as result %}
{% set p, replicates = own.prefix, workspace.replicates %}
{% set helpers = [own.position, p ~ "index", p ~ "fraction", p ~ "list_id", own.weight] %}
{# The unit's weight in a replicate, before imputation. #}
{% macro replicate_weight(number) -%}
{% if not replicates.given -%}
design_units.unit_weight * design.factor_{{ number }}
{%- elif is_text -%}
design_weights.weight_{{ number }}
{%- else -%}
cast(completed.{{ replicates.given[number - 1].sql }} as double)
{%- endif %}
{%- endmacro %}
{# Lists are taken apart before the join, while they are few. #}
{% macro spread(table, key) -%}
(
    select
{% for numbers in range(1, replicates.count + 1) | batch(4) %}
        {%+ for number in numbers %}factors[{{ number }}] as factor_{{ number }},{{ " " if not loop.last }}{% endfor +%}
{% endfor %}
        {{ key }}
    from {{ table }}
)
{%- endmacro %}
-- Put the changed columns, their flags and the new weights beside the untouched columns, unit after unit.
{{ result.view(is_text) }}
with completed as (
{{ result.completed(workspace, suffix, is_text, helpers) }}
)
select
    completed.* exclude ({{ helpers | join(", ") }}),
    {{ p }}index as "ImpIndex",
    {{ p }}fraction as "FracWgt",
    {{ own.weight }} as "ImpWt"
{%- for number in range(1, replicates.count + 1 if replicates else 0) %},
    {{ replicate_weight(number) }} * imputation.factor_{{ number }} as "ImpRepWt_{{ number }}"
{%- endfor +%}
from completed
{% if replicates and not replicates.given %}
{# Every row has a match. Inner joins would be reordered, and would pair each unit with its factors first. #}
left join design_units on design_units.position = {{ own.position }}
left join {{ spread("design_factors", "psu") }} as design on design.psu = design_units.psu
{% elif replicates and is_text %}
inner join design_weights on design_weights.position = {{ own.position }}
{% endif %}
{% if replicates %}
-- A whole unit has the fraction 1 in every replicate.
{% set lists = "(select * from work_lists union all select 0, list_resize([1e0], %d, 1e0))" % replicates.count %}
left join {{ spread(lists, "list_id") }} as imputation on imputation.list_id = coalesce({{ p }}list_id, 0)
{% endif %}
order by {{ own.position }}, {{ p }}index
