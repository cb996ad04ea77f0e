-- Made by sqlimpute with seed 2026.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- Line  Contents
--   15  Read the input, check it, and make the work table.
--  126  "household": Imputes people, adults and children from a donor drawn by weight, as parts that add up to people,
--         in classes of building, such that adults > 0.
--  566  "heats": Imputes heats from a donor drawn by weight, in classes of a tree's leaves.
--  661  "fuel": Imputes fuel from a donor drawn by weight, in classes of a tree's leaves.
--  742  "income": Imputes income from a donor drawn by weight, in classes of a tree's leaves. Later: Imputes income
--         from a donor drawn by weight, in classes of region and a tree's leaves.
--  830  Cycle 2 takes the steps again, on the values that the last one left.
-- 1599  Put the result together.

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
    * replace (
        if(isnan(numbered."weight"), null, numbered."weight") as "weight",
        if(numbered."income" in (-7, -9), null, numbered."income") as "income"
    ),
    columns(['weight', 'people', 'adults', 'children', 'heats', 'fuel', 'income']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_people",
    cast('reported' as sqlimpute_state) as "_state_adults",
    cast('reported' as sqlimpute_state) as "_state_children",
    cast('reported' as sqlimpute_state) as "_state_heats",
    cast('reported' as sqlimpute_state) as "_state_fuel",
    cast('reported' as sqlimpute_state) as "_state_income",
    cast(if(isnan(numbered."weight"), null, numbered."weight") as double) as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Before the first step: "fuel" is skipped outside its universe.
update work_rows
set "fuel" = null, "_state_fuel" = 'skipped'
where (heats = 1) is false;

-- Cycle 1, step "household", compositional: shares a whole number in proportion to parts. Each share is rounded down,
-- and the units left over go to the largest remainders, the first part winning a tie.
create or replace temp macro sqlimpute_shares(amount, parts) as
list_transform([abs(list_sum(parts))], lambda whole:
    list_transform([list_transform(parts, lambda part: amount * part * sign(list_sum(parts)))], lambda exact:
        list_transform([list_transform(exact, lambda share: (share % whole + whole) % whole)], lambda rests:
            list_transform(exact, lambda share, place: (share - rests[place]) // whole + cast(
                len(list_filter(rests, lambda rest, other: rest > rests[place] or rest = rests[place] and other < place))
                    < list_sum(rests) // whole
                as integer
            ))
        )[1]
    )[1]
)[1];

-- Cycle 1, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 1, step "household", compositional: deduce what the total implies: a row's one missing member, or 0 for parts that nothing is left for.
create or replace temp table step_values as
with sums as (
    select
        "people", "_reported_people", "_state_people",
        "adults", "_reported_adults", "_state_adults",
        "children", "_reported_children", "_state_children",
        _row,
        (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) as _remainder,
        (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) as _missing
    from work_rows
    where (true) and not (not ("people" is null) and (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) < -0)
),
deduced as (
    select
        ("people" is null) as changes_1,
        -_remainder as deduced_1,
        ("adults" is null) as changes_2,
        greatest(_remainder, 0) as deduced_2,
        ("children" is null) as changes_3,
        greatest(_remainder, 0) as deduced_3,
        "adults" as require_1,
        if(("_state_people" in ('imputed', 'amended') or "_state_adults" in ('imputed', 'amended') or "_state_children" in ('imputed', 'amended')), 'amended', 'edited') as state,
        _row as row_id
    from sums
    where _missing = 1
        or _missing > 1 and _remainder <= 0 and not ("people" is null)
)
select
    changes_1,
    if(changes_1, deduced_1, null) as value_1,
    state as state_1,
    changes_2,
    if(changes_2, deduced_2, null) as value_2,
    state as state_2,
    changes_3,
    if(changes_3, deduced_3, null) as value_3,
    state as state_3,
    row_id
from deduced
where step_require(if(changes_2, deduced_2, require_1));

-- Cycle 1, step "household", compositional: write the values.
update work_rows
set
    "people" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."people"),
    "_state_people" = if(step_values.changes_1, step_values.state_1, "_state_people"),
    "adults" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."adults"),
    "_state_adults" = if(step_values.changes_2, step_values.state_2, "_state_adults"),
    "children" = if(step_values.changes_3, cast(step_values.value_3 as BIGINT), work_rows."children"),
    "_state_children" = if(step_values.changes_3, step_values.state_3, "_state_children")
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 1, step "household", compositional: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (((true) and ("people" is null) and (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) > 1)) then step_role 'recipient' -- meets recipients
        when (("adults" is null) or ("children" is null)) then null -- lacks a value, but doesn't meet recipients
        when _weight = 0 then null -- has no weight
        when (((true) and (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) = 0
                and (abs((coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0))) <= 0 and (adults > 0) is true))) then step_role 'donor' -- meets donors
    end as role,
    ("adults" is null) as takes_1,
    ("children" is null) as takes_2,
    "building" as class_1,
    "adults" as require_1,
    "adults" as order_1,
    "children" as order_2,
    coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) as units_1,
    coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) as units_2,
    coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0) as units_3,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 1, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 1, step "household", compositional: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, class_1, count(*) as row_count,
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

-- Cycle 1, step "household", compositional: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2, units_1, units_2, units_3, weight,
    require_1, takes_1, takes_2, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- A weight as a whole number, in units of about 2^-31 of the heaviest in its pool, so that running sums are exact.
create or replace temp macro sqlimpute_length(weight, heaviest) as
if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(heaviest))) * 2147483648 as bigint)), 0);

create or replace temp view step_weighed_donors as
select step_members.*, sqlimpute_length(weight, heaviest) as length
from step_members
inner join (select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id) using (pool_id)
where not is_recipient;

-- Cycle 1, step "household", compositional: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select * from step_weighed_donors
order by pool_id, order_1, order_2, row_id, length;

-- Where each donor, and each pool, starts on the line.
create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp view step_spans as
select pool_id, cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id;

-- Cycle 1, step "household", compositional: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [1393128265, 58810220]) as shuffle,
        sqlimpute_draw(row_id, [1769878789, 1144554006]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

-- Cox's method: the zones are stretched over their pool's part of the line, and the donor at a zone's point gives.
create or replace temp view step_zoned as
with points as (
    select
        pool_id, profile_id, row_id,
        -- A recipient of weight 0 has no zone, and draws from the whole line.
        if(length = 0, draw, (ends_at - length + draw * length) / recipient_total) as share,
        pool_starts_at + cast(floor(share * pool_length) as bigint) as point
    from step_zones
    inner join step_spans using (pool_id)
)
select points.row_id, points.profile_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at;

create or replace temp table step_matches as from step_zoned;

-- Cycle 1, step "household", compositional: take back the matches that fail require or a rule.
create or replace temp table step_rejected as
select step_matches.*
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join step_roles as donor on donor.row_id = step_matches.donor_id
where (if(step_require(if(recipient.takes_1, donor.require_1, recipient.require_1)), true, false)) is not true;

delete from step_matches using step_rejected where step_matches.row_id = step_rejected.row_id;

-- Cycle 1, step "household", compositional: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."adults", null) as value_1,
    if(recipient.takes_2, donor."children", null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "household", compositional: write the values.
update work_rows
set
    "adults" = coalesce(step_values.value_1, work_rows."adults"),
    "_state_adults" = if(step_values.value_1 is null, "_state_adults", 'imputed'),
    "children" = coalesce(step_values.value_2, work_rows."children"),
    "_state_children" = if(step_values.value_2 is null, "_state_children", 'imputed')
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 1, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 1, step "household", compositional: deduce what the total implies: a row's one missing member, or 0 for parts that nothing is left for.
create or replace temp table step_values as
with sums as (
    select
        "people", "_reported_people", "_state_people",
        "adults", "_reported_adults", "_state_adults",
        "children", "_reported_children", "_state_children",
        _row,
        (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) as _remainder,
        (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) as _missing
    from work_rows
    where (true) and not (not ("people" is null) and (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) < -0)
),
deduced as (
    select
        ("people" is null) as changes_1,
        -_remainder as deduced_1,
        ("adults" is null) as changes_2,
        greatest(_remainder, 0) as deduced_2,
        ("children" is null) as changes_3,
        greatest(_remainder, 0) as deduced_3,
        "adults" as require_1,
        if(("_state_people" in ('imputed', 'amended') or "_state_adults" in ('imputed', 'amended') or "_state_children" in ('imputed', 'amended')), 'amended', 'edited') as state,
        _row as row_id
    from sums
    where _missing = 1
        or _missing > 1 and _remainder <= 0 and not ("people" is null)
)
select
    changes_1,
    if(changes_1, deduced_1, null) as value_1,
    state as state_1,
    changes_2,
    if(changes_2, deduced_2, null) as value_2,
    state as state_2,
    changes_3,
    if(changes_3, deduced_3, null) as value_3,
    state as state_3,
    row_id
from deduced
where step_require(if(changes_2, deduced_2, require_1));

-- Cycle 1, step "household", compositional: write the values.
update work_rows
set
    "people" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."people"),
    "_state_people" = if(step_values.changes_1, step_values.state_1, "_state_people"),
    "adults" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."adults"),
    "_state_adults" = if(step_values.changes_2, step_values.state_2, "_state_adults"),
    "children" = if(step_values.changes_3, cast(step_values.value_3 as BIGINT), work_rows."children"),
    "_state_children" = if(step_values.changes_3, step_values.state_3, "_state_children")
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 1, step "household", compositional: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (((true) and not (not ("people" is null) and (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) < -0)
                and not ("people" is null)
                and ("adults" is null)
                and ("children" is null))) then step_role 'recipient' -- meets recipients
        when (("adults" is null) or ("children" is null)) then null -- lacks a value, but doesn't meet recipients
        when _weight = 0 then null -- has no weight
        when (((true) and (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) = 0
                and (abs((coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0))) <= 0 and (adults > 0) is true))) then step_role 'donor' -- meets donors
    end as role,
    ("adults" is null) as takes_1,
    ("children" is null) as takes_2,
    "people" as strict_1,
    "building" as class_1,
    "adults" as require_1,
    "adults" as order_1,
    "children" as order_2,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 1, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 1, step "household", compositional: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, strict_1, class_1, count(*) as row_count,
        10000000000 + cast(row_number() over (order by role, strict_1, class_1) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1, class_1
),
widths (width, classes_kept, allows_last_resort, min_donors, has_wider) as (
    values (0, 1, false, 1, true)
),
widened as (
    select *
    from profiles cross join widths
),
pools as (
    select cast(row_number() over (order by width, strict_1, class_1) as integer) as pool_id, width, strict_1, class_1
    from widened
    where role = 'recipient'
    group by width, strict_1, class_1
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors, has_wider,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.strict_1 is not distinct from pools.strict_1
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

-- Cycle 1, step "household", compositional: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2, weight, require_1, takes_1, takes_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Cycle 1, step "household", compositional: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select * from step_weighed_donors
order by pool_id, order_1, order_2, row_id, length;

-- Cycle 1, step "household", compositional: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [599292586, 2119403800]) as shuffle,
        sqlimpute_draw(row_id, [635451132, 3153835281]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 1, step "household", compositional: take back the matches that fail require or a rule.
create or replace temp table step_rejected as
select step_matches.*
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join step_roles as donor on donor.row_id = step_matches.donor_id
where (if(step_require(if(recipient.takes_1, donor.require_1, recipient.require_1)), true, false)) is not true;

delete from step_matches using step_rejected where step_matches.row_id = step_rejected.row_id;

-- Cycle 1, step "household", compositional: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."adults", null) as value_1,
    if(recipient.takes_2, donor."children", null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "household", compositional: write the values.
update work_rows
set
    "adults" = coalesce(step_values.value_1, work_rows."adults"),
    "_state_adults" = if(step_values.value_1 is null, "_state_adults", 'imputed'),
    "children" = coalesce(step_values.value_2, work_rows."children"),
    "_state_children" = if(step_values.value_2 is null, "_state_children", 'imputed')
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 1, step "heats", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("heats" is null) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    -- Does a recipient need, and is a donor, a row where "fuel" is asked?
    if(role = 'donor', (heats = 1) is true,
        (heats = 1) is null and "_state_fuel" in ('reported', 'edited') and "fuel" is not null) as skip_1,
    "heats" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 1, step "heats", weighted sequential hot deck: the tree, grown on 2,269 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1. A node that holds no recipient needn't be split.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "region" = 'South' then 2
    else 3
end as bigint) as leaf
from work_rows;

-- Cycle 1, step "heats", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 1, step "heats", weighted sequential hot deck: pool each class's recipients by their needs, with fitting donors.
create or replace temp table step_profiles as
with profiles as (
    select role, leaf, skip_1, count(*) as row_count,
        cast(row_number() over (order by role, leaf, skip_1) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, leaf, skip_1
)
select
    profiles.*, pools.profile_id as pool_id,
    profiles.leaf as node, 0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(profiles.role = 'donor', profiles.row_count, 0)) over (partition by pools.profile_id) as pool_donors,
    pool_donors >= min_donors as is_served
from profiles
inner join profiles as pools on pools.role = 'recipient'
    and profiles.leaf is not distinct from pools.leaf
    and if(profiles.role = 'donor', profiles.skip_1 or not pools.skip_1, profiles.skip_1 = pools.skip_1);

-- Cycle 1, step "heats", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.leaf is not distinct from step_profiles.leaf
    and step_roles.skip_1 = step_profiles.skip_1;

-- Cycle 1, step "heats", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Cycle 1, step "heats", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [467953045, 2490424765]) as shuffle,
        sqlimpute_draw(row_id, [2327279100, 3223177820]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 1, step "heats", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."heats" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "heats" = given.value, "_state_heats" = 'imputed'
from given where work_rows._row = given.row_id;

-- Cycle 1, step "heats", weighted sequential hot deck: "fuel" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "fuel" = if((heats = 1) is false, cast(null as VARCHAR), "_reported_fuel"),
    "_state_fuel" = if((heats = 1) is false, 'skipped', 'reported')
where ((heats = 1) is false) <> ("_state_fuel" = 'skipped');

-- Cycle 1, step "fuel", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("fuel" is null and "_state_fuel" <> 'skipped') and (heats = 1) then step_role 'recipient' -- lacks a value
        when ("fuel" is null and "_state_fuel" <> 'skipped') then step_role 'undecided' -- lacks a value, and may have been asked for it
        when (heats = 1) is not true then null -- wasn't asked
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "fuel" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 1, step "fuel", weighted sequential hot deck: the tree, grown on 2,038 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1. A node that holds no recipient needn't be split.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "county" in ('003', '006', '009', '012', '015', '018', '021', '024') then 2
    else 3
end as bigint) as leaf
from work_rows;

-- Cycle 1, step "fuel", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 1, step "fuel", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, leaf, count(*) as row_count,
    cast(row_number() over (order by role, leaf) as integer) as profile_id,
    cast(dense_rank() over (order by leaf) as integer) as pool_id,
    leaf as node, 0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by leaf) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by leaf) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, leaf;

-- Cycle 1, step "fuel", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.leaf is not distinct from step_profiles.leaf;

-- Cycle 1, step "fuel", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Cycle 1, step "fuel", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [237655736, 3291320865]) as shuffle,
        sqlimpute_draw(row_id, [3248448590, 2573926322]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 1, step "fuel", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."fuel" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "fuel" = given.value, "_state_fuel" = 'imputed'
from given where work_rows._row = given.row_id;

-- Cycle 1, step "income", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("income" is null) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "income" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 1, step "income", weighted sequential hot deck: the tree, grown on 2,019 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1. A node that holds no recipient needn't be split.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "tenure" >= 1.5 then case
        when "county" in ('001', '002', '003', '006', '007', '008', '013', '016', '017', '018', '023') then 7
        else 6
    end
    when "county" in ('001', '002', '003', '007', '008', '013', '017', '023') then case
        when "adults" < 1.5 then 10
        else 11
    end
    when "adults" >= 2.5 then 9
    when "county" in ('005', '011', '012', '019', '020', '021') then 16
    else 17
end as bigint) as leaf
from work_rows;

-- Cycle 1, step "income", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 1, step "income", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, leaf, count(*) as row_count,
    cast(row_number() over (order by role, leaf) as integer) as profile_id,
    cast(dense_rank() over (order by leaf) as integer) as pool_id,
    leaf as node, 0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by leaf) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by leaf) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, leaf;

-- Cycle 1, step "income", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.leaf is not distinct from step_profiles.leaf;

-- Cycle 1, step "income", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Cycle 1, step "income", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [831037987, 1243803763]) as shuffle,
        sqlimpute_draw(row_id, [1076740420, 4012032615]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 1, step "income", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."income" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "income" = given.value, "_state_income" = 'imputed'
from given where work_rows._row = given.row_id;

-- Cycle 2, step "household", compositional: go back to the reported values.
update work_rows
set
    "people" = "_reported_people",
    "_state_people" = 'reported',
    "adults" = "_reported_adults",
    "_state_adults" = 'reported',
    "children" = "_reported_children",
    "_state_children" = 'reported'
where "_state_people" <> 'reported' or "_state_adults" <> 'reported' or "_state_children" <> 'reported';

-- Cycle 2, step "household", compositional: shares a whole number in proportion to parts. Each share is rounded down,
-- and the units left over go to the largest remainders, the first part winning a tie.
create or replace temp macro sqlimpute_shares(amount, parts) as
list_transform([abs(list_sum(parts))], lambda whole:
    list_transform([list_transform(parts, lambda part: amount * part * sign(list_sum(parts)))], lambda exact:
        list_transform([list_transform(exact, lambda share: (share % whole + whole) % whole)], lambda rests:
            list_transform(exact, lambda share, place: (share - rests[place]) // whole + cast(
                len(list_filter(rests, lambda rest, other: rest > rests[place] or rest = rests[place] and other < place))
                    < list_sum(rests) // whole
                as integer
            ))
        )[1]
    )[1]
)[1];

-- Cycle 2, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 2, step "household", compositional: deduce what the total implies: a row's one missing member, or 0 for parts that nothing is left for.
create or replace temp table step_values as
with sums as (
    select
        "people", "_reported_people", "_state_people",
        "adults", "_reported_adults", "_state_adults",
        "children", "_reported_children", "_state_children",
        _row,
        (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) as _remainder,
        (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) as _missing
    from work_rows
    where (true) and not (not ("people" is null) and (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) < -0)
),
deduced as (
    select
        ("people" is null) as changes_1,
        -_remainder as deduced_1,
        ("adults" is null) as changes_2,
        greatest(_remainder, 0) as deduced_2,
        ("children" is null) as changes_3,
        greatest(_remainder, 0) as deduced_3,
        "adults" as require_1,
        if(("_state_people" in ('imputed', 'amended') or "_state_adults" in ('imputed', 'amended') or "_state_children" in ('imputed', 'amended')), 'amended', 'edited') as state,
        _row as row_id
    from sums
    where _missing = 1
        or _missing > 1 and _remainder <= 0 and not ("people" is null)
)
select
    changes_1,
    if(changes_1, deduced_1, null) as value_1,
    state as state_1,
    changes_2,
    if(changes_2, deduced_2, null) as value_2,
    state as state_2,
    changes_3,
    if(changes_3, deduced_3, null) as value_3,
    state as state_3,
    row_id
from deduced
where step_require(if(changes_2, deduced_2, require_1));

-- Cycle 2, step "household", compositional: write the values.
update work_rows
set
    "people" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."people"),
    "_state_people" = if(step_values.changes_1, step_values.state_1, "_state_people"),
    "adults" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."adults"),
    "_state_adults" = if(step_values.changes_2, step_values.state_2, "_state_adults"),
    "children" = if(step_values.changes_3, cast(step_values.value_3 as BIGINT), work_rows."children"),
    "_state_children" = if(step_values.changes_3, step_values.state_3, "_state_children")
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 2, step "household", compositional: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (((true) and ("people" is null) and (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) > 1)) then step_role 'recipient' -- meets recipients
        when (("adults" is null) or ("children" is null)) then null -- lacks a value, but doesn't meet recipients
        when _weight = 0 then null -- has no weight
        when (((true) and (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) = 0
                and (abs((coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0))) <= 0 and (adults > 0) is true))) then step_role 'donor' -- meets donors
    end as role,
    ("adults" is null) as takes_1,
    ("children" is null) as takes_2,
    "building" as class_1,
    "adults" as require_1,
    "adults" as order_1,
    "children" as order_2,
    coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) as units_1,
    coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) as units_2,
    coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0) as units_3,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 2, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 2, step "household", compositional: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, class_1, count(*) as row_count,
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

-- Cycle 2, step "household", compositional: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2, units_1, units_2, units_3, weight,
    require_1, takes_1, takes_2, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Cycle 2, step "household", compositional: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select * from step_weighed_donors
order by pool_id, order_1, order_2, row_id, length;

-- Cycle 2, step "household", compositional: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [1623267531, 2259574923]) as shuffle,
        sqlimpute_draw(row_id, [2951568093, 3867955985]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 2, step "household", compositional: take back the matches that fail require or a rule.
create or replace temp table step_rejected as
select step_matches.*
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join step_roles as donor on donor.row_id = step_matches.donor_id
where (if(step_require(if(recipient.takes_1, donor.require_1, recipient.require_1)), true, false)) is not true;

delete from step_matches using step_rejected where step_matches.row_id = step_rejected.row_id;

-- Cycle 2, step "household", compositional: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."adults", null) as value_1,
    if(recipient.takes_2, donor."children", null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "household", compositional: write the values.
update work_rows
set
    "adults" = coalesce(step_values.value_1, work_rows."adults"),
    "_state_adults" = if(step_values.value_1 is null, "_state_adults", 'imputed'),
    "children" = coalesce(step_values.value_2, work_rows."children"),
    "_state_children" = if(step_values.value_2 is null, "_state_children", 'imputed')
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 2, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 2, step "household", compositional: deduce what the total implies: a row's one missing member, or 0 for parts that nothing is left for.
create or replace temp table step_values as
with sums as (
    select
        "people", "_reported_people", "_state_people",
        "adults", "_reported_adults", "_state_adults",
        "children", "_reported_children", "_state_children",
        _row,
        (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) as _remainder,
        (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) as _missing
    from work_rows
    where (true) and not (not ("people" is null) and (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) < -0)
),
deduced as (
    select
        ("people" is null) as changes_1,
        -_remainder as deduced_1,
        ("adults" is null) as changes_2,
        greatest(_remainder, 0) as deduced_2,
        ("children" is null) as changes_3,
        greatest(_remainder, 0) as deduced_3,
        "adults" as require_1,
        if(("_state_people" in ('imputed', 'amended') or "_state_adults" in ('imputed', 'amended') or "_state_children" in ('imputed', 'amended')), 'amended', 'edited') as state,
        _row as row_id
    from sums
    where _missing = 1
        or _missing > 1 and _remainder <= 0 and not ("people" is null)
)
select
    changes_1,
    if(changes_1, deduced_1, null) as value_1,
    state as state_1,
    changes_2,
    if(changes_2, deduced_2, null) as value_2,
    state as state_2,
    changes_3,
    if(changes_3, deduced_3, null) as value_3,
    state as state_3,
    row_id
from deduced
where step_require(if(changes_2, deduced_2, require_1));

-- Cycle 2, step "household", compositional: write the values.
update work_rows
set
    "people" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."people"),
    "_state_people" = if(step_values.changes_1, step_values.state_1, "_state_people"),
    "adults" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."adults"),
    "_state_adults" = if(step_values.changes_2, step_values.state_2, "_state_adults"),
    "children" = if(step_values.changes_3, cast(step_values.value_3 as BIGINT), work_rows."children"),
    "_state_children" = if(step_values.changes_3, step_values.state_3, "_state_children")
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 2, step "household", compositional: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (((true) and not (not ("people" is null) and (coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0)) < -0)
                and not ("people" is null)
                and ("adults" is null)
                and ("children" is null))) then step_role 'recipient' -- meets recipients
        when (("adults" is null) or ("children" is null)) then null -- lacks a value, but doesn't meet recipients
        when _weight = 0 then null -- has no weight
        when (((true) and (cast(("people" is null) as integer) + cast(("adults" is null) as integer) + cast(("children" is null) as integer)) = 0
                and (abs((coalesce(cast(if("_state_people" in ('outside', 'skipped'), null, "people") as hugeint), 0) - coalesce(cast(if("_state_adults" in ('outside', 'skipped'), null, "adults") as hugeint), 0) - coalesce(cast(if("_state_children" in ('outside', 'skipped'), null, "children") as hugeint), 0))) <= 0 and (adults > 0) is true))) then step_role 'donor' -- meets donors
    end as role,
    ("adults" is null) as takes_1,
    ("children" is null) as takes_2,
    "people" as strict_1,
    "building" as class_1,
    "adults" as require_1,
    "adults" as order_1,
    "children" as order_2,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 2, step "household", compositional: the condition that a completed row must meet.
create or replace temp macro step_require("adults") as
(adults > 0);

-- Cycle 2, step "household", compositional: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, strict_1, class_1, count(*) as row_count,
        10000000000 + cast(row_number() over (order by role, strict_1, class_1) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1, class_1
),
widths (width, classes_kept, allows_last_resort, min_donors, has_wider) as (
    values (0, 1, false, 1, true)
),
widened as (
    select *
    from profiles cross join widths
),
pools as (
    select cast(row_number() over (order by width, strict_1, class_1) as integer) as pool_id, width, strict_1, class_1
    from widened
    where role = 'recipient'
    group by width, strict_1, class_1
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors, has_wider,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.strict_1 is not distinct from pools.strict_1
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

-- Cycle 2, step "household", compositional: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2, weight, require_1, takes_1, takes_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Cycle 2, step "household", compositional: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select * from step_weighed_donors
order by pool_id, order_1, order_2, row_id, length;

-- Cycle 2, step "household", compositional: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [3488628815, 2910920346]) as shuffle,
        sqlimpute_draw(row_id, [1048708628, 607369349]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 2, step "household", compositional: take back the matches that fail require or a rule.
create or replace temp table step_rejected as
select step_matches.*
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join step_roles as donor on donor.row_id = step_matches.donor_id
where (if(step_require(if(recipient.takes_1, donor.require_1, recipient.require_1)), true, false)) is not true;

delete from step_matches using step_rejected where step_matches.row_id = step_rejected.row_id;

-- Cycle 2, step "household", compositional: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."adults", null) as value_1,
    if(recipient.takes_2, donor."children", null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "household", compositional: write the values.
update work_rows
set
    "adults" = coalesce(step_values.value_1, work_rows."adults"),
    "_state_adults" = if(step_values.value_1 is null, "_state_adults", 'imputed'),
    "children" = coalesce(step_values.value_2, work_rows."children"),
    "_state_children" = if(step_values.value_2 is null, "_state_children", 'imputed')
from step_values
where work_rows._row = step_values.row_id;

-- Cycle 2, step "heats", weighted sequential hot deck: go back to the reported values.
update work_rows
set
    "heats" = "_reported_heats",
    "_state_heats" = 'reported'
where "_state_heats" <> 'reported';

-- Cycle 2, step "heats", weighted sequential hot deck: "fuel" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "fuel" = if((heats = 1) is false, cast(null as VARCHAR), "_reported_fuel"),
    "_state_fuel" = if((heats = 1) is false, 'skipped', 'reported')
where ((heats = 1) is false) <> ("_state_fuel" = 'skipped');

-- Cycle 2, step "heats", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("heats" is null) then step_role 'recipient' -- lacks a value
        when "_state_heats" in ('imputed', 'amended') then null -- an imputed value is never given again
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    -- Does a recipient need, and is a donor, a row where "fuel" is asked?
    if(role = 'donor', (heats = 1) is true,
        (heats = 1) is null and "_state_fuel" in ('reported', 'edited') and "fuel" is not null) as skip_1,
    "heats" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 2, step "heats", weighted sequential hot deck: the tree, grown on 2,269 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "region" = 'South' then 2
    else 3
end as bigint) as leaf
from work_rows;

-- Cycle 2, step "heats", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 2, step "heats", weighted sequential hot deck: pool each class's recipients by their needs, with fitting donors.
create or replace temp table step_profiles as
with profiles as (
    select role, leaf, skip_1, count(*) as row_count,
        cast(row_number() over (order by role, leaf, skip_1) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, leaf, skip_1
)
select
    profiles.*, pools.profile_id as pool_id,
    profiles.leaf as node, 0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(profiles.role = 'donor', profiles.row_count, 0)) over (partition by pools.profile_id) as pool_donors,
    pool_donors >= min_donors as is_served
from profiles
inner join profiles as pools on pools.role = 'recipient'
    and profiles.leaf is not distinct from pools.leaf
    and if(profiles.role = 'donor', profiles.skip_1 or not pools.skip_1, profiles.skip_1 = pools.skip_1);

-- Cycle 2, step "heats", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.leaf is not distinct from step_profiles.leaf
    and step_roles.skip_1 = step_profiles.skip_1;

-- Cycle 2, step "heats", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Cycle 2, step "heats", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [481303930, 2726184523]) as shuffle,
        sqlimpute_draw(row_id, [3028570731, 2801464196]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 2, step "heats", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."heats" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "heats" = given.value, "_state_heats" = 'imputed'
from given where work_rows._row = given.row_id;

-- Cycle 2, step "heats", weighted sequential hot deck: "fuel" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "fuel" = if((heats = 1) is false, cast(null as VARCHAR), "_reported_fuel"),
    "_state_fuel" = if((heats = 1) is false, 'skipped', 'reported')
where ((heats = 1) is false) <> ("_state_fuel" = 'skipped');

-- Cycle 2, step "fuel", weighted sequential hot deck: go back to the reported values.
update work_rows
set
    "fuel" = "_reported_fuel",
    "_state_fuel" = 'reported'
where "_state_fuel" <> 'reported';

-- Cycle 2, step "fuel", weighted sequential hot deck: "fuel" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "fuel" = if((heats = 1) is false, cast(null as VARCHAR), "_reported_fuel"),
    "_state_fuel" = if((heats = 1) is false, 'skipped', 'reported')
where ((heats = 1) is false) <> ("_state_fuel" = 'skipped');

-- Cycle 2, step "fuel", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("fuel" is null and "_state_fuel" <> 'skipped') and (heats = 1) then step_role 'recipient' -- lacks a value
        when ("fuel" is null and "_state_fuel" <> 'skipped') then step_role 'undecided' -- lacks a value, and may have been asked for it
        when "_state_fuel" in ('imputed', 'amended') then null -- an imputed value is never given again
        when (heats = 1) is not true then null -- wasn't asked
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "fuel" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 2, step "fuel", weighted sequential hot deck: the tree, grown on 2,038 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "county" in ('003', '006', '009', '012', '015', '018', '021', '024') then 2
    else 3
end as bigint) as leaf
from work_rows;

-- Cycle 2, step "fuel", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 2, step "fuel", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, leaf, count(*) as row_count,
    cast(row_number() over (order by role, leaf) as integer) as profile_id,
    cast(dense_rank() over (order by leaf) as integer) as pool_id,
    leaf as node, 0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by leaf) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by leaf) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, leaf;

-- Cycle 2, step "fuel", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.leaf is not distinct from step_profiles.leaf;

-- Cycle 2, step "fuel", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Cycle 2, step "fuel", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [4280165493, 3655278581]) as shuffle,
        sqlimpute_draw(row_id, [2256245385, 988416902]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 2, step "fuel", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."fuel" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "fuel" = given.value, "_state_fuel" = 'imputed'
from given where work_rows._row = given.row_id;

-- Cycle 2, step "income", weighted sequential hot deck: go back to the reported values.
update work_rows
set
    "income" = if("_reported_income" in (-7, -9), null, "_reported_income"),
    "_state_income" = 'reported'
where "_state_income" <> 'reported';

-- Cycle 2, step "income", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("income" is null) then step_role 'recipient' -- lacks a value
        when "_state_income" in ('imputed', 'amended') then null -- an imputed value is never given again
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "region" as class_1,
    "income" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Cycle 2, step "income", weighted sequential hot deck: the tree, grown on 2,019 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "tenure" >= 1.5 then case
        when "county" in ('001', '002', '003', '006', '007', '008', '013', '016', '017', '018', '023') then 7
        else 6
    end
    when "county" in ('001', '002', '003', '007', '008', '013', '017', '023') then case
        when "adults" < 1.5 then 10
        else 11
    end
    when "adults" >= 2.5 then 9
    else 8
end as bigint) as leaf
from work_rows;

-- Cycle 2, step "income", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 2, step "income", weighted sequential hot deck: form the pools. A class that is short of donors is widened
-- through the widths below, for its own recipients only, until it has enough.
create or replace temp table step_profiles as
with profiles as (
    select role, class_1, leaf, count(*) as row_count,
        cast(row_number() over (order by role, class_1, leaf) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1, leaf
),
widths (width, tree_depth, classes_kept, allows_last_resort, min_donors) as (
    values
        (0, 3, 1, false, 1), (1, 2, 1, false, 1), (2, 1, 1, false, 1), (3, 0, 1, false, 1),
        (4, 0, 0, false, 1)
),
widened as (
    select * replace (
        -- A node's parent is half its number.
        leaf >> greatest(0, (length(bin(leaf)) - 1) - tree_depth) as leaf,
        if(classes_kept >= 1, class_1, null) as class_1
    )
    from profiles cross join widths
),
pools as (
    select cast(row_number() over (order by width, class_1, leaf) as integer) as pool_id, width, class_1, leaf
    from widened
    where role = 'recipient'
    group by width, class_1, leaf
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, widened.leaf as node, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.class_1 is not distinct from pools.class_1
        and widened.leaf is not distinct from pools.leaf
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
    profiles.*, pool_id, width, node, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from profiles
left join links using (profile_id);

-- Cycle 2, step "income", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1
    and step_roles.leaf is not distinct from step_profiles.leaf;

-- Cycle 2, step "income", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Cycle 2, step "income", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [4154914661, 2326313826]) as shuffle,
        sqlimpute_draw(row_id, [3973709275, 751962448]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

create or replace temp table step_matches as from step_zoned;

-- Cycle 2, step "income", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."income" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "income" = given.value, "_state_income" = 'imputed'
from given where work_rows._row = given.row_id;

-- A value's flag.
create or replace temp macro sqlimpute_flag(value, reported, state) as
case
    when state = 'imputed' then tinyint '1'
    when value is null and state in ('reported', 'edited') then tinyint '3' -- still missing
    when state <> 'reported' and value is distinct from reported then tinyint '2' -- set by a rule
    else tinyint '0'
end;

-- Put the changed columns and their flags beside the untouched ones, in the input's order.
create or replace temp view sqlimpute_rows as
select
    "serial", "region", "county", "tract", "_reported_weight" as "weight", "building", "age",
    "people", "adults", "children", "tenure", "value", "tax", "rent", "heats", "fuel",
    "income",
    sqlimpute_flag("people", "_reported_people", "_state_people") as "people_imp",
    sqlimpute_flag("adults", "_reported_adults", "_state_adults") as "adults_imp",
    sqlimpute_flag("children", "_reported_children", "_state_children") as "children_imp",
    sqlimpute_flag("heats", "_reported_heats", "_state_heats") as "heats_imp",
    sqlimpute_flag("fuel", "_reported_fuel", "_state_fuel") as "fuel_imp",
    sqlimpute_flag("income", "_reported_income", "_state_income") as "income_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
