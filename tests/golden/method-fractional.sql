-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   71  "fractional(y)": Imputes y with the values of like rows, each for a fraction of the weight, in classes of g.
--  450  Put the result together.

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

-- The input, as the statements below know it.
create or replace temp view sqlimpute_input as
select *
from sqlimpute_data;

-- Stop unless the input has the rows, in their order, that this script was made for.
set variable sqlimpute_input_is_same = (
    select if(count(*) = 48 and coalesce(sum(md5_number_lower(line)), 0) = 461107200106221159361, true,
        error('The input is not the one that this script was made for. For new data, run the plan again.'))
    from (select concat(row_number() over (), unpack(concat('|', strlen(columns(*)::text), ':', columns(*)::text)))
        from sqlimpute_input) as lines (line)
);

-- Where a value stands: as it came in (perhaps missing), filled in, set by a rule, filled in and
-- then amended by a rule, outside the universe of a step, or outside the universe of its own column.
create temp type if not exists sqlimpute_state as enum ('reported', 'imputed', 'edited', 'amended', 'outside', 'skipped');
-- A row's part in a step. An undecided row's universe is unknown; an excluded one can't take part.
create temp type if not exists step_role as enum ('donor', 'recipient', 'undecided', 'excluded');

-- Random draws depend on nothing but a row's rank by id and two keys made from the seed and the step.
create or replace temp macro sqlimpute_stir(bits, shift, factor) as
(xor(bits, bits >> shift) * factor) & 4294967295;

create or replace temp macro sqlimpute_round(bits, key) as
sqlimpute_stir(sqlimpute_stir(xor(bits, key), 16, 2146121005), 15, 2221713035);

-- Mixes a number with each key in turn, a round for each. Under the same keys, no two numbers give the same bits.
create or replace temp macro sqlimpute_mix(number, keys) as
list_reduce(cast(keys as ubigint[]), lambda bits, key: sqlimpute_round(bits, key), cast(number as ubigint));

-- A uniform number strictly between 0 and 1.
create or replace temp macro sqlimpute_draw(number, keys) as
(sqlimpute_mix(number, keys) + 0.5e0) / 4294967296;

create or replace temp table work_input as from sqlimpute_input;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
create or replace temp table work_rows as
select
    _position as _row, -- its rank by id, since the input is in that order
    * exclude ("x", "total", "rest"),
    columns(['x', 'total', 'y', 'rest']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_y",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "fractional(y)", fractional imputation: from here on a unit may have several rows. Each has an index and a fraction of the unit's weight.
alter table work_rows add column _index integer default 0;
alter table work_rows add column _fraction double default 1;

-- Step "fractional(y)", fractional imputation: rows with the same fractions in the replicates share a list of them. A whole unit has none.
alter table work_rows add column _list_id bigint;
create or replace temp table work_lists (list_id bigint, factors double[]);

-- Step "fractional(y)", fractional imputation: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "g" as class_1,
    "y" as level_1,
    ("y" is null) as is_open_1,
    ("y" is null) as fills_1,
    "y" as value_1,
    false as is_skipped_1,
    _position as unit,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "fractional(y)", fractional imputation: form a pool of donors and recipients from each class.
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

-- Step "fractional(y)", fractional imputation: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, level_1, is_open_1, fills_1, value_1, is_skipped_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Step "fractional(y)", fractional imputation: the recipients that have a donor cell, a donor who agrees on all that they reported.
create or replace temp table step_matches as
with cells as (
    select distinct pool_id, level_1 from step_members where not is_recipient
),
patterns as (
    select distinct pool_id, is_open_1 from step_members where is_recipient
)
select row_id, profile_id, cast(null as bigint) as donor_id, 'fraction' as how, cast(null as double) as distance
from step_members as recipient
semi join (select * from cells inner join patterns using (pool_id)) as donor
    on donor.pool_id = recipient.pool_id
    and donor.is_open_1 = recipient.is_open_1
    and if(donor.is_open_1, null, donor.level_1) is not distinct from if(recipient.is_open_1, null, recipient.level_1)
where is_recipient;

-- Step "fractional(y)", fractional imputation: those recipients and their pools' donors take part in the EM.
create or replace temp table step_units as
select * exclude (weight) replace (cast(pool_id as bigint) + 0 as pool_id, cast(profile_id as bigint) as profile_id), null::bigint[] as barred
from step_members
where not is_recipient or row_id in (select row_id from step_matches);

-- Step "fractional(y)", fractional imputation: collapse the units. Recipients of one pattern with the same reported levels
-- are one atom, and so are donors with the same values. A cell is the donors with the same levels.
create or replace temp view step_keys as
select * replace (
    if(is_open_1, null, level_1) as level_1,
    if(is_recipient, null, value_1) as value_1
)
from step_units;

create or replace temp table step_atoms as
select
    row_number() over (order by pool_id, is_recipient, level_1, is_open_1, fills_1, is_skipped_1, value_1, barred) as atom,
    dense_rank() over (order by pool_id, is_recipient, level_1) as cell,
    dense_rank() over (order by is_recipient, is_open_1, fills_1, barred) as pattern,
    pool_id, is_recipient, level_1, is_open_1, fills_1, is_skipped_1, value_1, barred,
    min(row_id) as first_row,
    count(*) as units
from step_keys
group by pool_id, is_recipient, level_1, is_open_1, fills_1, is_skipped_1, value_1, barred;

create or replace temp table step_atom_rows as
select row_id, profile_id, atom, is_recipient
from step_keys
inner join step_atoms using (pool_id, is_recipient)
where step_keys.barred is not distinct from step_atoms.barred
    and step_keys.level_1 is not distinct from step_atoms.level_1
    and step_keys.is_open_1 is not distinct from step_atoms.is_open_1
    and step_keys.fills_1 is not distinct from step_atoms.fills_1
    and step_keys.is_skipped_1 is not distinct from step_atoms.is_skipped_1
    and step_keys.value_1 is not distinct from step_atoms.value_1;

-- Step "fractional(y)", fractional imputation: what each cell offers each pattern: its donors' distinct values of the missing items.
create or replace temp table step_offers as
with patterns as (
    select distinct pool_id, pattern, barred, is_open_1, fills_1
    from step_atoms
    where is_recipient
),
offered as (
    select
        pool_id, pattern.pattern, cell, atom, first_row,
        if(pattern.is_open_1, null, level_1) as level_1,
        if(pattern.fills_1 and not is_skipped_1, value_1, null) as value_1,
    from step_atoms
    inner join patterns as pattern using (pool_id)
    where not is_recipient and list_contains(pattern.barred, first_row) is not true
)
select *, dense_rank() over (order by pattern, cell, value_1) as option
from offered;

-- A group is an atom of recipients. It is paired with each cell that agrees on what it reported.
create or replace temp view step_agreements as
select recipient.atom as group_id, recipient.units, pool_id, pattern, donor.cell, donor.options
from step_atoms as recipient
inner join (
    select pool_id, pattern, cell, level_1, count(distinct option) as options from step_offers group by all
) as donor using (pool_id, pattern)
where recipient.is_recipient
    and recipient.level_1 is not distinct from donor.level_1;

-- Step "fractional(y)", fractional imputation: the rows behind each unit, with what their weights are made of.
create or replace temp view step_weights as
with weighed as (
    select
        _row as row_id, _position as position, 1 as base,
        _fraction as fraction, _list_id as list_id
    from work_rows
)
select *, 1 as amount from weighed;

-- Step "fractional(y)", fractional imputation: each atom's total weight in the full sample (replicate 0).
create or replace temp table step_totals as
with weighted as (
    select atom as key, step_weights.* from step_atom_rows inner join step_weights using (row_id)
),
collapsed as (
    select
        key, factors,
        cast(sum(cast(base * fraction * amount * 2251799813685248.0e0 as bigint)) as double) as full_total,
        cast(sum(cast(base * amount * 2251799813685248.0e0 as bigint)) as double) as total
    from weighted left join work_lists using (list_id)
    group by all
),
replicate_totals as (
    select key, 0 as replicate, cast(sum(cast(full_total as hugeint)) as double) as total from collapsed group by key
)
-- A donor's weight is positive, however small.
select atom, replicate, if(replicate = 0 and not is_recipient, greatest(total, 1), total) as total
from replicate_totals
inner join step_atoms on step_atoms.atom = replicate_totals.key;

-- Step "fractional(y)", fractional imputation: the pairs of a group and a cell, with the weights of both.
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

-- Step "fractional(y)", fractional imputation: the initial fractions, from the complete units alone.
create or replace temp table step_em as
select
    *,
    donor_weight / sum(donor_weight) over (partition by group_id) as fraction,
    fraction as start,
    cast('inf' as double) as change,
    change as relative_change
from step_pairs
where replicate = 0;

-- Step "fractional(y)", fractional imputation: iteration 1 for the full sample. A cell's mass is its donors' weight plus the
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

-- Step "fractional(y)", fractional imputation: keep the fractions.
create or replace temp table step_fractions as
select group_id, cell, replicate, fraction from step_em;

-- Step "fractional(y)", fractional imputation: an option's share of its cell, by weight. Where a replicate drops all of a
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

-- The rows that each group's units become, or that one unit (row_id) does, if it has too many options.
create or replace temp table step_picks as
with choices as (
    select group_id, step_fractions.cell, option, fraction * share as fraction
    from step_fractions
    inner join step_atoms as groups on groups.atom = group_id
    inner join step_shares using (replicate)
    where replicate = 0 and step_shares.pattern = groups.pattern and step_shares.cell = step_fractions.cell
),
line as (
    select
        *,
        count(*) over (partition by group_id) as options,
        sum(cast(fraction * 4503599627370496 as bigint)) over (partition by group_id order by option) - cast(fraction * 4503599627370496 as bigint) as starts_at
    from choices
),
points as (
    -- A systematic sample: 1 evenly spaced points from a random start.
    select row_id, atom as group_id, cast(floor((start + unnest(range(1))) / 1 * 4503599627370496) as bigint) as point
    from (select *, sqlimpute_draw(row_id, [2569369695, 257739477]) as start from step_atom_rows where is_recipient)
    where atom in (select group_id from line where options > 1)
),
picks as (
    select group_id, 0 as row_id, cell, option, fraction, 1 as boost from line where options <= 1
    union all
    select points.group_id, row_id, cell, option, count(*) / 1, count(*) / 1 / fraction
    from points
    asof inner join (select * from line where cast(fraction * 4503599627370496 as bigint) > 0) as line
        on points.group_id = line.group_id and points.point >= line.starts_at
    group by points.group_id, row_id, cell, option, fraction
)
select row_number() over (order by group_id, row_id, option) as pick_id, group_id, row_id, option, fraction from picks;

-- Step "fractional(y)", fractional imputation: each recipient's new rows. Their options are numbered in the order of their values.
create or replace temp table step_copies as
with offers as (
    select option, min(first_row) as donor_id, value_1 from step_offers group by all
),
options as (
    -- Equal values may be spelled differently, as -0.0 and 0.0 are. An option has its first donor's spelling.
    select
        offers.option,
        offers.donor_id,
        if(offers.value_1 is null, null, frame."y") as value_1,
    from offers
    inner join work_rows as frame on frame._row = offers.donor_id
),
chosen as (
    select step_atom_rows.row_id, profile_id, pick_id, fraction, option
    from step_atom_rows
    inner join step_picks on step_picks.group_id = atom and step_picks.row_id = 0
    union all
    select row_id, profile_id, pick_id, fraction, option from step_picks inner join step_atom_rows using (row_id) where is_recipient
)
select * from chosen inner join options using (option);

-- Step "fractional(y)", fractional imputation: number the new rows. A recipient's first keeps its number.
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

-- Step "fractional(y)", fractional imputation: the recipients' new rows, and their units' other rows if the index moves.
create or replace temp table step_expanded as
select
    _row as row_id,
    coalesce(step_new_rows.new_row, _row) as new_row,
    step_new_rows.value_1,
    coalesce(step_new_rows.fraction, 1) as share,
    row_number() over (partition by _position order by _index, step_new_rows.option) as _new_index
from work_rows
left join step_new_rows on step_new_rows.row_id = _row
where _index > 0 or step_new_rows.option is not null
qualify step_new_rows.option is not null or _new_index <> _index;

-- Its first row takes its place.
update work_rows
set
    "y" = coalesce(step_expanded.value_1, work_rows."y"),
    "_state_y" = if(step_expanded.value_1 is null, "_state_y", sqlimpute_state 'imputed'),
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
select
    "id", "g", "_reported_x" as "x", "_reported_total" as "total", "y",
    "_reported_rest" as "rest",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp",
    _position,
    _index,
    _fraction,
    _list_id,
    _weight
from work_rows
)
select
    completed.* exclude (_position, _index, _fraction, _list_id, _weight),
    _index as "ImpIndex",
    _fraction as "FracWgt",
    _weight as "ImpWt"
from completed
order by _position, _index;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
