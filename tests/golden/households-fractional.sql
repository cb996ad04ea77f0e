-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   99  "tenure and heating": Imputes tenure and heats with the values of like rows, each for a fraction of the weight,
--         in classes of building.
--  742  Put the result together.

-- The settings that the statements below rely on.
set session preserve_insertion_order = true;
set session default_order = 'asc';
set session default_null_order = 'nulls_last';
set session default_collation = '';
set session integer_division = false;
set session ieee_floating_point_ops = true;
set session asof_loop_join_threshold = 0;

-- Nothing that an earlier script left on this connection may pass for this one's result.
drop table if exists temp.main.sqlimpute_result;
set variable sqlimpute_input_is_same = false;

-- The input's cells as they are written. Nothing is left to DuckDB's guesses.
create or replace temp view sqlimpute_cells as
select * from read_csv(
    'households.csv',
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = ',', quote = '"', escape = '"', comment = '',
    columns = {'serial': 'text', 'region': 'text', 'county': 'text', 'tract': 'text', 'weight': 'text',
        'building': 'text', 'age': 'text', 'people': 'text', 'adults': 'text', 'children': 'text',
        'tenure': 'text', 'value': 'text', 'tax': 'text', 'rent': 'text', 'heats': 'text',
        'fuel': 'text', 'income': 'text'}
);

create or replace temp view sqlimpute_text as from sqlimpute_cells;

create or replace temp macro sqlimpute_words(cell) as
if(trim(cell) in (''), null, trim(cell));

create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in (''), null, trim(cell));

-- The input, with the types that all its rows allow.
create or replace temp view sqlimpute_input as
select
    cast(sqlimpute_cell("serial") as BIGINT) as "serial",
    sqlimpute_words("region") as "region",
    sqlimpute_cell("county") as "county",
    cast(sqlimpute_cell("tract") as BIGINT) as "tract",
    cast(sqlimpute_cell("weight") as DOUBLE) as "weight",
    cast(sqlimpute_cell("building") as BIGINT) as "building",
    cast(sqlimpute_cell("age") as BIGINT) as "age",
    cast(sqlimpute_cell("people") as BIGINT) as "people",
    cast(sqlimpute_cell("adults") as BIGINT) as "adults",
    cast(sqlimpute_cell("children") as BIGINT) as "children",
    cast(sqlimpute_cell("tenure") as BIGINT) as "tenure",
    cast(sqlimpute_cell("value") as BIGINT) as "value",
    cast(sqlimpute_cell("tax") as BIGINT) as "tax",
    cast(sqlimpute_cell("rent") as BIGINT) as "rent",
    cast(sqlimpute_cell("heats") as BIGINT) as "heats",
    sqlimpute_words("fuel") as "fuel",
    cast(sqlimpute_cell("income") as BIGINT) as "income"
from sqlimpute_text;

-- Stop unless the input has the rows, in their order, that this script was made for.
set variable sqlimpute_input_is_same = (
    select if(count(*) = 2400 and coalesce(sum(md5_number_lower(line)), 0) = 21617882661923610074218, true,
        error('The input is not the one that this script was made for. For new data, run the plan again.'))
    from (select concat(row_number() over (), unpack(concat('|', strlen(columns(*)::text), ':', columns(*)::text)))
        from sqlimpute_input) as lines (line)
);

-- Where a value stands: as it came in (perhaps missing), filled in, set by a rule, filled in and
-- then amended by a rule, outside the universe of a step, or outside the universe of its own column.
create temp type if not exists sqlimpute_state as enum ('reported', 'imputed', 'edited', 'amended', 'outside', 'skipped');
-- A row's part in a step. An undecided row's universe is unknown; an excluded one can't take part.
create temp type if not exists step_role as enum ('donor', 'recipient', 'undecided', 'excluded');

-- Read the columns that the plan uses.
create or replace temp table work_input as
select "serial", "region", "county", "weight", "building", "tenure", "heats" from sqlimpute_input;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
create or replace temp table work_rows as
select
    _position as _row, -- its rank by id, since the input is in that order
    * replace (
        if(isnan(numbered."weight"), null, numbered."weight") as "weight",
        if(numbered."tenure" in (9), null, numbered."tenure") as "tenure"
    ),
    columns(['tenure', 'heats']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_tenure",
    cast('reported' as sqlimpute_state) as "_state_heats",
    cast(if(isnan(numbered."weight"), null, numbered."weight") as double) as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "tenure and heating", fractional imputation: from here on a unit may have several rows. Each has an index and a fraction of the unit's weight.
alter table work_rows add column _index integer default 0;
alter table work_rows add column _fraction double default 1;

-- Step "tenure and heating", fractional imputation: rows with the same fractions in the replicates share a list of them. A whole unit has none.
alter table work_rows add column _list_id bigint;
create or replace temp table work_lists (list_id bigint, factors double[]);

-- The design: number the strata, and the clusters (psu) within them.
create or replace temp table design_units as
with numbered as (
    select
        "region", "county",
        dense_rank() over (order by "region") as _stratum,
        row_number() over (order by "region", "county") as _psu
    from (select distinct "region", "county" from work_rows)
)
select
    _position as position, _stratum as stratum, _psu as psu,
    "weight" as unit_weight
from (select * from work_rows where _index <= 1) as work_rows
inner join numbered using ("region", "county");

create or replace temp table design_clusters as
select psu, stratum, min(psu) over (partition by stratum) as first_psu, count(*) over (partition by stratum) as clusters
from (select distinct psu, stratum from design_units);

-- The delete-one jackknife: replicate r drops cluster r, and the rest of its stratum makes up the weight.
create or replace temp table design_factors as
select
    psu,
    list_transform(range(1, 25), lambda dropped: case
        when dropped = psu then 0
        when dropped >= first_psu and dropped < first_psu + clusters then clusters / (clusters - 1)
        else 1
    end) as factors
from design_clusters;

-- Step "tenure and heating", fractional imputation: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (("tenure" is null) or ("heats" is null)) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    ("tenure" is null) as takes_1,
    ("heats" is null) as takes_2,
    "building" as class_1,
    "tenure" as level_1,
    ("tenure" is null) as is_open_1,
    ("tenure" is null) as fills_1,
    "tenure" as value_1,
    false as is_skipped_1,
    "heats" as level_2,
    ("heats" is null) as is_open_2,
    ("heats" is null) as fills_2,
    "heats" as value_2,
    false as is_skipped_2,
    _position as unit,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "tenure and heating", fractional imputation: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, class_1, if(role = 'donor', count(distinct unit), count(*)) as row_count,
        cast(row_number() over (order by role, class_1) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1
),
widths (width, classes_kept, allows_last_resort, min_donors, has_wider) as (
    values (0, 1, false, 1, true)
),
widened as (
    select *
    from profiles cross join widths
),
pools as (
    select cast(row_number() over (order by width, class_1) as integer) as pool_id, width, class_1
    from widened
    where role = 'recipient'
    group by width, class_1
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors, has_wider,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.class_1 is not distinct from pools.class_1
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select * from candidates
    where role = 'recipient'
    qualify row_number() over (partition by profile_id order by if(pool_donors >= min_donors, width, null), width desc) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and (pool_id in (select pool_id from choices))
)
select
    profiles.*, pool_id, width, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served, is_served and has_wider as may_retry
from profiles
left join links using (profile_id);

-- Step "tenure and heating", fractional imputation: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, level_1, is_open_1, fills_1, value_1, is_skipped_1, level_2,
    is_open_2, fills_2, value_2, is_skipped_2, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Step "tenure and heating", fractional imputation: the recipients that have a donor cell, a donor who agrees on all that they reported.
create or replace temp table step_matches as
with cells as (
    select distinct pool_id, level_1, level_2 from step_members where not is_recipient
),
patterns as (
    select distinct pool_id, is_open_1, is_open_2 from step_members where is_recipient
)
select row_id, profile_id, cast(null as bigint) as donor_id, 'fraction' as how, cast(null as double) as distance
from step_members as recipient
semi join (select * from cells inner join patterns using (pool_id)) as donor
    on donor.pool_id = recipient.pool_id
    and donor.is_open_1 = recipient.is_open_1
    and if(donor.is_open_1, null, donor.level_1) is not distinct from if(recipient.is_open_1, null, recipient.level_1)
    and donor.is_open_2 = recipient.is_open_2
    and if(donor.is_open_2, null, donor.level_2) is not distinct from if(recipient.is_open_2, null, recipient.level_2)
where is_recipient;

-- Step "tenure and heating", fractional imputation: those recipients and their pools' donors take part in the EM.
create or replace temp table step_units as
select * exclude (weight) replace (cast(pool_id as bigint) + 0 as pool_id, cast(profile_id as bigint) as profile_id), null::bigint[] as barred
from step_members
where not is_recipient or row_id in (select row_id from step_matches);

-- Step "tenure and heating", fractional imputation: collapse the units. Recipients of one pattern with the same reported levels
-- are one atom, and so are donors with the same values. A cell is the donors with the same levels.
create or replace temp view step_keys as
select * replace (
    if(is_open_1, null, level_1) as level_1,
    if(is_recipient, null, value_1) as value_1,
    if(is_open_2, null, level_2) as level_2,
    if(is_recipient, null, value_2) as value_2
)
from step_units;

create or replace temp table step_atoms as
select
    row_number() over (order by pool_id, is_recipient, level_1, is_open_1, fills_1, is_skipped_1, value_1, level_2, is_open_2, fills_2, is_skipped_2, value_2, barred) as atom,
    dense_rank() over (order by pool_id, is_recipient, level_1, level_2) as cell,
    dense_rank() over (order by is_recipient, is_open_1, is_open_2, fills_1, fills_2, barred) as pattern,
    pool_id, is_recipient, level_1, is_open_1, fills_1, is_skipped_1, value_1, level_2, is_open_2, fills_2, is_skipped_2, value_2, barred,
    min(row_id) as first_row,
    count(*) as units
from step_keys
group by pool_id, is_recipient, level_1, is_open_1, fills_1, is_skipped_1, value_1, level_2, is_open_2, fills_2, is_skipped_2, value_2, barred;

create or replace temp table step_atom_rows as
select row_id, profile_id, atom, is_recipient
from step_keys
inner join step_atoms using (pool_id, is_recipient)
where step_keys.barred is not distinct from step_atoms.barred
    and step_keys.level_1 is not distinct from step_atoms.level_1
    and step_keys.is_open_1 is not distinct from step_atoms.is_open_1
    and step_keys.fills_1 is not distinct from step_atoms.fills_1
    and step_keys.is_skipped_1 is not distinct from step_atoms.is_skipped_1
    and step_keys.value_1 is not distinct from step_atoms.value_1
    and step_keys.level_2 is not distinct from step_atoms.level_2
    and step_keys.is_open_2 is not distinct from step_atoms.is_open_2
    and step_keys.fills_2 is not distinct from step_atoms.fills_2
    and step_keys.is_skipped_2 is not distinct from step_atoms.is_skipped_2
    and step_keys.value_2 is not distinct from step_atoms.value_2;

-- Step "tenure and heating", fractional imputation: what each cell offers each pattern: its donors' distinct values of the missing items.
create or replace temp table step_offers as
with patterns as (
    select distinct pool_id, pattern, barred, is_open_1, is_open_2, fills_1, fills_2
    from step_atoms
    where is_recipient
),
offered as (
    select
        pool_id, pattern.pattern, cell, atom, first_row,
        if(pattern.is_open_1, null, level_1) as level_1,
        if(pattern.fills_1 and not is_skipped_1, value_1, null) as value_1,
        if(pattern.is_open_2, null, level_2) as level_2,
        if(pattern.fills_2 and not is_skipped_2, value_2, null) as value_2,
    from step_atoms
    inner join patterns as pattern using (pool_id)
    where not is_recipient and list_contains(pattern.barred, first_row) is not true
)
select *, dense_rank() over (order by pattern, cell, value_1, value_2) as option
from offered;

-- A group is an atom of recipients. It is paired with each cell that agrees on what it reported.
create or replace temp view step_agreements as
select recipient.atom as group_id, recipient.units, pool_id, pattern, donor.cell, donor.options
from step_atoms as recipient
inner join (
    select pool_id, pattern, cell, level_1, level_2, count(distinct option) as options from step_offers group by all
) as donor using (pool_id, pattern)
where recipient.is_recipient
    and recipient.level_1 is not distinct from donor.level_1
    and recipient.level_2 is not distinct from donor.level_2;

-- Step "tenure and heating", fractional imputation: the rows behind each unit, with what their weights are made of.
create or replace temp view step_weights as
with weighed as (
    select
        _row as row_id, _position as position, "weight" as base,
        _fraction as fraction, _list_id as list_id
    from work_rows
)
select *, 1 as amount from weighed;

-- Step "tenure and heating", fractional imputation: each atom's total weight in the full sample (replicate 0) and in each replicate.
create or replace temp table step_totals as
with weighted as (
    select atom as key, step_weights.* from step_atom_rows inner join step_weights using (row_id)
),
collapsed as (
    select
        key, factors, psu,
        cast(sum(cast(base * fraction * amount * 4398046511104.0e0 as bigint)) as double) as full_total,
        cast(sum(cast(base * amount * 4398046511104.0e0 as bigint)) as double) as total
    from weighted left join work_lists using (list_id) inner join design_units using (position)
    group by all
),
replicate_totals as (
    select key, 0 as replicate, cast(sum(cast(full_total as hugeint)) as double) as total from collapsed group by key
    union all
    select key, replicate, cast(sum(cast(total * coalesce(factor, 1) as hugeint)) as double)
    from (
        select
            key,
            unnest(range(1, 25)) as replicate,
            total * unnest(design_factors.factors) as total,
            unnest(collapsed.factors) as factor
        from collapsed inner join design_factors using (psu)
    )
    group by key, replicate
)
-- A donor's weight is positive, however small.
select atom, replicate, if(replicate = 0 and not is_recipient, greatest(total, 1), total) as total
from replicate_totals
inner join step_atoms on step_atoms.atom = replicate_totals.key;

-- Step "tenure and heating", fractional imputation: the pairs of a group and a cell, with the weights of both.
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
        if(total = 0, 0, greatest(1, total / sum(cast(total as hugeint)) over (partition by pool_id, replicate) * 1152921504606846976)) as weight
    from totals
)
select group_id, cell, groups.replicate, groups.weight as group_weight, cast(cells.weight as bigint) as donor_weight
from step_agreements
inner join scaled as groups on groups.is_recipient and groups.key = group_id
inner join scaled as cells on not cells.is_recipient and cells.key = cell and cells.replicate = groups.replicate;

-- Step "tenure and heating", fractional imputation: the initial fractions, from the complete units alone.
create or replace temp table step_em as
select
    *,
    donor_weight / sum(donor_weight) over (partition by group_id) as fraction,
    fraction as start,
    cast('inf' as double) as change,
    change as relative_change
from step_pairs
where replicate = 0;

-- Step "tenure and heating", fractional imputation: iteration 1 for the full sample. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > 1e-05 and max(relative_change) > 0.001e0
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate);

-- Step "tenure and heating", fractional imputation: iteration 2 for the full sample. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > 1e-05 and max(relative_change) > 0.001e0
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate);

-- Step "tenure and heating", fractional imputation: iteration 3 for the full sample. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > 1e-05 and max(relative_change) > 0.001e0
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate);

-- Step "tenure and heating", fractional imputation: keep the fractions.
create or replace temp table step_fractions as
select group_id, cell, replicate, fraction from step_em;

-- Step "tenure and heating", fractional imputation: each replicate starts from the full sample's fractions.
create or replace temp table step_em as
select step_pairs.*, fraction, fraction as start, cast('inf' as double) as change, cast('inf' as double) as relative_change
from step_pairs
inner join step_fractions using (group_id, cell)
where step_pairs.replicate > 0;

-- Step "tenure and heating", fractional imputation: iteration 1 for replicates. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > 1e-05 and max(relative_change) > 0.001e0
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate);

-- Step "tenure and heating", fractional imputation: iteration 2 for replicates. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > 1e-05 and max(relative_change) > 0.001e0
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate);

-- Step "tenure and heating", fractional imputation: iteration 3 for replicates. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > 1e-05 and max(relative_change) > 0.001e0
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate);

-- Step "tenure and heating", fractional imputation: iteration 4 for replicates. A cell's mass is its donors' weight plus the
-- fractions given to it (M-step), and a group's new fractions are in proportion to its cells' masses (E-step).
create or replace temp table step_em as
with unsettled as (
    select replicate
    from step_em
    group by replicate
    having max(change) > 1e-05 and max(relative_change) > 0.001e0
),
masses as (
    select *, donor_weight + cast(sum(cast(group_weight * fraction as bigint)) over (partition by cell, replicate) as bigint) as mass
    from step_em
    semi join unsettled using (replicate)
),
shares as (
    select *, coalesce(mass / nullif(sum(mass) over (partition by group_id, replicate), 0), start) as share
    from masses
)
select
    group_id, cell, replicate, group_weight, donor_weight, share as fraction, start,
    abs(share - shares.fraction) as change,
    coalesce(abs(share - shares.fraction) / nullif(shares.fraction, 0), 0) as relative_change
from shares
union all
select * from step_em anti join unsettled using (replicate);

-- Step "tenure and heating", fractional imputation: keep the fractions.
insert into step_fractions
select group_id, cell, replicate, fraction from step_em;

-- Step "tenure and heating", fractional imputation: an option's share of its cell, by weight. Where a replicate drops all of a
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

-- The rows that each group's units become.
create or replace temp table step_picks as
with choices as (
    select group_id, step_fractions.cell, option, fraction * share as fraction
    from step_fractions
    inner join step_atoms as groups on groups.atom = group_id
    inner join step_shares using (replicate)
    where replicate = 0 and step_shares.pattern = groups.pattern and step_shares.cell = step_fractions.cell
),
picks as (
    select *, 0 as row_id, 1 as boost from choices
),
replicated as (
    select
        picks.group_id, row_id, picks.option, picks.fraction, step_fractions.replicate,
        boost * step_fractions.fraction * share as factor
    from picks
    inner join step_fractions using (group_id, cell)
    inner join step_shares using (option, replicate)
    where replicate > 0
)
select row_number() over (order by group_id, row_id, option) as pick_id, group_id, row_id, option, fraction, list(factor order by replicate) as factors
from replicated
group by group_id, row_id, option, fraction;

-- Step "tenure and heating", fractional imputation: each recipient's new rows. Their options are numbered in the order of their values.
create or replace temp table step_copies as
with offers as (
    select option, min(first_row) as donor_id, value_1, value_2 from step_offers group by all
),
options as (
    -- Equal values may be spelled differently, as -0.0 and 0.0 are. An option has its first donor's spelling.
    select
        offers.option,
        offers.donor_id,
        if(offers.value_1 is null, null, frame."tenure") as value_1,
        if(offers.value_2 is null, null, frame."heats") as value_2,
    from offers
    inner join work_rows as frame on frame._row = offers.donor_id
),
chosen as (
    select step_atom_rows.row_id, profile_id, pick_id, fraction, option
    from step_atom_rows
    inner join step_picks on step_picks.group_id = atom and step_picks.row_id = 0
)
select * from chosen inner join options using (option);

-- Step "tenure and heating", fractional imputation: number the new rows. A recipient's first keeps its number.
create or replace temp table step_new_rows as
with listed as (
    select
        step_copies.* exclude (row_id, donor_id),
        step_copies.row_id,
        donor_id as donor_id
    from step_copies
)
select *, if(lag(row_id) over in_order = row_id, last_row + row_number() over in_order, row_id) as new_row
from listed
cross join (select max(_row) as last_row from work_rows)
window in_order as (order by row_id, option);

-- Step "tenure and heating", fractional imputation: the new rows' fractions in the replicates, times any that an earlier step left.
create or replace temp table step_lists as
with combined as (
    select distinct _list_id as earlier_id, step_new_rows.pick_id
    from step_new_rows
    inner join work_rows on work_rows._row = step_new_rows.row_id
)
select *, (select count(*) from work_lists) + row_number() over (order by earlier_id, pick_id) as list_id
from combined;

insert into work_lists
select
    step_lists.list_id,
    if(
        earlier_id is null,
        step_picks.factors,
        list_transform(list_zip(earlier.factors, step_picks.factors), lambda pair: pair[1] * pair[2])
    )
from step_lists
inner join step_picks using (pick_id)
left join work_lists as earlier on earlier.list_id = earlier_id;

-- Step "tenure and heating", fractional imputation: the recipients' new rows, and their units' other rows if the index moves.
create or replace temp table step_expanded as
select
    _row as row_id,
    coalesce(step_new_rows.new_row, _row) as new_row,
    step_new_rows.value_1,
    step_new_rows.value_2,
    step_lists.list_id,
    coalesce(step_new_rows.fraction, 1) as share,
    row_number() over (partition by _position order by _index, step_new_rows.option) as _new_index
from work_rows
left join step_new_rows on step_new_rows.row_id = _row
left join step_lists on step_lists.pick_id = step_new_rows.pick_id and step_lists.earlier_id is not distinct from _list_id
where _index > 0 or step_new_rows.option is not null
qualify step_new_rows.option is not null or _new_index <> _index;

-- A recipient's further rows are copies of it.
insert into work_rows
select work_rows.* replace (
    step_expanded.new_row as _row,
    coalesce(step_expanded.value_1, work_rows."tenure") as "tenure",
    if(step_expanded.value_1 is null, "_state_tenure", sqlimpute_state 'imputed') as "_state_tenure",
    coalesce(step_expanded.value_2, work_rows."heats") as "heats",
    if(step_expanded.value_2 is null, "_state_heats", sqlimpute_state 'imputed') as "_state_heats",
    coalesce(step_expanded.list_id, _list_id) as _list_id,
    _fraction * step_expanded.share as _fraction,
    _weight * step_expanded.share as _weight,
    _new_index as _index
)
from work_rows
inner join step_expanded on step_expanded.row_id = _row
where step_expanded.new_row <> step_expanded.row_id;

-- Its first row takes its place.
update work_rows
set
    "tenure" = coalesce(step_expanded.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_expanded.value_1 is null, "_state_tenure", sqlimpute_state 'imputed'),
    "heats" = coalesce(step_expanded.value_2, work_rows."heats"),
    "_state_heats" = if(step_expanded.value_2 is null, "_state_heats", sqlimpute_state 'imputed'),
    _list_id = coalesce(step_expanded.list_id, _list_id),
    _fraction = _fraction * step_expanded.share,
    _weight = _weight * step_expanded.share,
    _index = _new_index
from step_expanded
where step_expanded.row_id = _row and step_expanded.new_row = step_expanded.row_id;

-- A value's flag.
create or replace temp macro sqlimpute_flag(value, reported, state) as
case
    when state = 'imputed' then tinyint '1'
    when value is null and state in ('reported', 'edited') then tinyint '3' -- still missing
    when state <> 'reported' and value is distinct from reported then tinyint '2' -- set by a rule
    else tinyint '0'
end;

-- Put the changed columns, their flags and the new weights beside the untouched columns, unit after unit.
create or replace temp view sqlimpute_rows as
with completed as (
with outcome as (
    select
        sqlimpute_flag("tenure", "_reported_tenure", "_state_tenure") as "tenure_imp",
        "tenure",
        sqlimpute_flag("heats", "_reported_heats", "_state_heats") as "heats_imp",
        "heats",
        _position, _index, _fraction, _list_id, _weight, "serial"
    from work_rows
)
select
    input.* exclude (_position) replace (
        outcome."tenure" as "tenure",
        outcome."heats" as "heats"
    ),
    outcome."tenure_imp",
    outcome."heats_imp",
    outcome._position,
    outcome._index,
    outcome._fraction,
    outcome._list_id,
    outcome._weight
from (select *, row_number() over () as _position from sqlimpute_input) as input
inner join outcome on outcome._position = input._position
where if(input."serial" = outcome."serial", true, error('The input changed during the run'))
)
select
    completed.* exclude (_position, _index, _fraction, _list_id, _weight),
    _index as "ImpIndex",
    _fraction as "FracWgt",
    _weight as "ImpWt",
    design_units.unit_weight * design.factor_1 * imputation.factor_1 as "ImpRepWt_1",
    design_units.unit_weight * design.factor_2 * imputation.factor_2 as "ImpRepWt_2",
    design_units.unit_weight * design.factor_3 * imputation.factor_3 as "ImpRepWt_3",
    design_units.unit_weight * design.factor_4 * imputation.factor_4 as "ImpRepWt_4",
    design_units.unit_weight * design.factor_5 * imputation.factor_5 as "ImpRepWt_5",
    design_units.unit_weight * design.factor_6 * imputation.factor_6 as "ImpRepWt_6",
    design_units.unit_weight * design.factor_7 * imputation.factor_7 as "ImpRepWt_7",
    design_units.unit_weight * design.factor_8 * imputation.factor_8 as "ImpRepWt_8",
    design_units.unit_weight * design.factor_9 * imputation.factor_9 as "ImpRepWt_9",
    design_units.unit_weight * design.factor_10 * imputation.factor_10 as "ImpRepWt_10",
    design_units.unit_weight * design.factor_11 * imputation.factor_11 as "ImpRepWt_11",
    design_units.unit_weight * design.factor_12 * imputation.factor_12 as "ImpRepWt_12",
    design_units.unit_weight * design.factor_13 * imputation.factor_13 as "ImpRepWt_13",
    design_units.unit_weight * design.factor_14 * imputation.factor_14 as "ImpRepWt_14",
    design_units.unit_weight * design.factor_15 * imputation.factor_15 as "ImpRepWt_15",
    design_units.unit_weight * design.factor_16 * imputation.factor_16 as "ImpRepWt_16",
    design_units.unit_weight * design.factor_17 * imputation.factor_17 as "ImpRepWt_17",
    design_units.unit_weight * design.factor_18 * imputation.factor_18 as "ImpRepWt_18",
    design_units.unit_weight * design.factor_19 * imputation.factor_19 as "ImpRepWt_19",
    design_units.unit_weight * design.factor_20 * imputation.factor_20 as "ImpRepWt_20",
    design_units.unit_weight * design.factor_21 * imputation.factor_21 as "ImpRepWt_21",
    design_units.unit_weight * design.factor_22 * imputation.factor_22 as "ImpRepWt_22",
    design_units.unit_weight * design.factor_23 * imputation.factor_23 as "ImpRepWt_23",
    design_units.unit_weight * design.factor_24 * imputation.factor_24 as "ImpRepWt_24"
from completed
left join design_units on design_units.position = _position
left join (
    select
        factors[1] as factor_1, factors[2] as factor_2, factors[3] as factor_3, factors[4] as factor_4,
        factors[5] as factor_5, factors[6] as factor_6, factors[7] as factor_7, factors[8] as factor_8,
        factors[9] as factor_9, factors[10] as factor_10, factors[11] as factor_11, factors[12] as factor_12,
        factors[13] as factor_13, factors[14] as factor_14, factors[15] as factor_15, factors[16] as factor_16,
        factors[17] as factor_17, factors[18] as factor_18, factors[19] as factor_19, factors[20] as factor_20,
        factors[21] as factor_21, factors[22] as factor_22, factors[23] as factor_23, factors[24] as factor_24,
        psu
    from design_factors
) as design on design.psu = design_units.psu
-- A whole unit has the fraction 1 in every replicate.
left join (
    select
        factors[1] as factor_1, factors[2] as factor_2, factors[3] as factor_3, factors[4] as factor_4,
        factors[5] as factor_5, factors[6] as factor_6, factors[7] as factor_7, factors[8] as factor_8,
        factors[9] as factor_9, factors[10] as factor_10, factors[11] as factor_11, factors[12] as factor_12,
        factors[13] as factor_13, factors[14] as factor_14, factors[15] as factor_15, factors[16] as factor_16,
        factors[17] as factor_17, factors[18] as factor_18, factors[19] as factor_19, factors[20] as factor_20,
        factors[21] as factor_21, factors[22] as factor_22, factors[23] as factor_23, factors[24] as factor_24,
        list_id
    from (select * from work_lists union all select 0, list_resize([1e0], 24, 1e0))
) as imputation on imputation.list_id = coalesce(_list_id, 0)
order by _position, _index;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
