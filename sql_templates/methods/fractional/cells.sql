{## units #}
-- {{ title }}: those recipients and their pools' donors take part in the EM.
{{ "create or replace temp table step_units as" if is_first else "insert into step_units" }}
select * exclude (weight) replace (cast(pool_id as bigint) + {{ (run.draws.round - 1) * 10 ** 10 }} as pool_id, cast(profile_id as bigint) as profile_id){{ ", null::bigint[] as barred" if not has_barred }}
from step_members{{ " left join (select row_id, barred from step_barred) using (row_id)" if has_barred }}
where not is_recipient or row_id in (select row_id from step_matches)

{## quantiles #}
{% set ranked = column.as_expression().ranked %}
select quantile_disc({{ ranked.sql if ranked.type is exact_type else ranked.as_double }}, [{% for cut in range(1, count) %}{{ (cut / count) | literal }}, {% endfor %}])
from (
    select distinct {{ own.position }}, {{ column.sql }}
    from {{ frame.rows }}
    where {{ own.row }} in (select row_id from step_draft) and {{ column.state }} not in ('outside', 'skipped')
)

{## unbinned #}
select count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
where {{ own.row }} in (select row_id from step_draft)
    and {{ column.sql }} is not null and {{ column.state }} not in ('outside', 'skipped') and {{ level }} is null

{## atoms #}
{% import "methods/fractional/macros" as fefi %}
{% set keys %}pool_id, is_recipient{% for item in items %}, level_{{ item }}, is_open_{{ item }}, fills_{{ item }}, is_skipped_{{ item }}, value_{{ item }}{% endfor %}, barred{% endset %}
-- {{ title }}: collapse the units. Recipients of one pattern with the same reported levels
-- are one atom, and so are donors with the same values. A cell is the donors with the same levels.
create or replace temp view step_keys as
select * replace (
{% for item in items %}
    if(is_open_{{ item }}, null, level_{{ item }}) as level_{{ item }},
    if(is_recipient, null, value_{{ item }}) as value_{{ item }}{{ "," if not loop.last }}
{% endfor %}
)
from step_units;

create or replace temp table step_atoms as
select
    row_number() over (order by {{ keys }}) as atom,
    dense_rank() over (order by pool_id, is_recipient, {{ fefi.each("level", items) }}) as cell,
    dense_rank() over (order by is_recipient, {{ fefi.each("is_open", items) }}, {{ fefi.each("fills", items) }}, barred) as pattern,
    {{ keys }},
    min(row_id) as first_row,
    count(*) as units
from step_keys
group by {{ keys }};

create or replace temp table step_atom_rows as
select row_id, profile_id, atom, is_recipient
from step_keys
inner join step_atoms using (pool_id, is_recipient)
where step_keys.barred is not distinct from step_atoms.barred
{% for item in items %}
{% for name in ("level", "is_open", "fills", "is_skipped", "value") %}
    and step_keys.{{ name }}_{{ item }} is not distinct from step_atoms.{{ name }}_{{ item }}
{% endfor %}
{% endfor %}

{## totals_of_file #}
-- {{ title }}: each atom's total weight. The donor file's weights alone decide, in the full sample and in any replicate.
create or replace temp table step_totals as
with weighted as (
    select atom, if(is_recipient, 0, {{ sql.whole_weight("weight", "max(if(is_recipient, null, weight)) over ()") }}) as length
    from step_atom_rows
    inner join (select {{ own.row }} as row_id, {{ own.weight }} as weight from {{ frame.rows }}) using (row_id)
)
select atom, replicate, cast(sum(length) as double) as total
from weighted
cross join range({{ count + 1 }}) as replicates (replicate)
group by atom, replicate

{## totals #}
{% import "design/macros" as design %}
-- {{ title }}: each atom's total weight in the full sample (replicate 0){{ " and in each replicate" if count }}.
create or replace temp table step_totals as
with weighted as (
    select atom as key, step_weights.* from step_atom_rows inner join step_weights using (row_id)
),
{{ design.replicate_totals("weighted", replicates, heaviest, true) }}
-- A donor's weight is positive, however small.
select atom, replicate, if(replicate = 0 and not is_recipient, greatest(total, 1), total) as total
from replicate_totals
inner join step_atoms on step_atoms.atom = replicate_totals.key

{## pairs #}
-- {{ title }}: the pairs of a group and a cell, with the weights of both.
-- Weights become whole numbers of 2^-60 of their pool's, so that the sums of the EM are exact.
create or replace temp table step_pairs as
with totals as (
    select pool_id, is_recipient, if(is_recipient, atom, cell) as key, replicate, cast(sum(cast(total as hugeint)) as double) as total
    from step_totals
    inner join step_atoms using (atom)
    group by all
),
scaled as (
    select
        is_recipient, key, replicate,
        if(total = 0, 0, greatest(1, total / sum(cast(total as hugeint)) over (partition by pool_id, replicate) * {{ 2 ** 60 }})) as weight
    from totals
)
select group_id, cell, groups.replicate, groups.weight as group_weight, cast(cells.weight as bigint) as donor_weight
from step_agreements
inner join scaled as groups on groups.is_recipient and groups.key = group_id
inner join scaled as cells on not cells.is_recipient and cells.key = cell and cells.replicate = groups.replicate

{## patterns #}
{# The patterns of missing items, with their rows and weight. #}
create temp table {{ table }} as
with patterns as (
    select
        concat_ws(', ', null{% for column in columns %}, if({{ column.when.lacking }}, {{ column.name | literal }}, null){% endfor %}) as missing,
        count(distinct {{ own.position }}) as units,
        fsum({{ own.weight }}) as weight
    from {{ frame.rows }}
    where {{ run.inside }} and {{ frame.is_input }}
    group by 1
)
select
    {{ run.step | literal }} as step,
    coalesce(nullif(missing, ''), '(none)') as missing,
    units,
    {{ sql.rounded("weight") }} as weighted,
    round(100 * weight / sum(weight) over (), 2) as percent
from patterns
order by units desc, patterns.missing

{## size #}
{# The most cells of a unit; the pairs of a group with a cell, and with an option; the atoms; and the result's rows. #}
with groups as (
    select any_value(units) as units, count(*) as cells, sum(options) as options from step_agreements group by group_id
)
select
    coalesce(max(cells), 0),
    coalesce(sum(cells), 0),
    coalesce(sum(options), 0),
    (select count(*) from step_atoms),
    (select count(*) from {{ frame.rows }}) + coalesce(sum(units * (least(options, {{ step.max_donors | literal }}) - 1)), 0)
from groups
