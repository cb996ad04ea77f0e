-- Made by sqlimpute with seed 2026.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- Line  Contents
--   16  Read the input, check it, and make the work table.
--  142  "impossible ages": Sets age to null, where age > 115.
--  170  "age": Imputes age from a preceding donor by county and tract, in classes of building and children > 0.
--  268  "tenure": Imputes tenure from a preceding donor by county and tract, in classes of building and age >= 45.
--  359  "heating": Imputes heats and fuel from a preceding donor by county and tract, in classes of region.
--  438  "income": Imputes income from a donor drawn by weight, in classes of tenure, region and age // 15.
--  586  "value and tax": Imputes value and tax from a preceding donor by county and tract, in classes of building and
--         least(income // 40000, 3).
--  655  "rent": Imputes rent from a donor drawn by weight in order of income and rent, in classes of region.
--  732  Put the result together.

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
    * exclude ("people", "adults") replace (
        if(isnan(numbered."weight"), null, numbered."weight") as "weight",
        if(numbered."tenure" in (9), null, numbered."tenure") as "tenure",
        if(numbered."income" in (-7, -9), null, numbered."income") as "income"
    ),
    columns(['weight', 'age', 'people', 'adults', 'tenure', 'value', 'tax', 'rent', 'heats', 'fuel',
        'income']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_age",
    cast('reported' as sqlimpute_state) as "_state_tenure",
    cast('reported' as sqlimpute_state) as "_state_value",
    cast('reported' as sqlimpute_state) as "_state_tax",
    cast('reported' as sqlimpute_state) as "_state_rent",
    cast('reported' as sqlimpute_state) as "_state_heats",
    cast('reported' as sqlimpute_state) as "_state_fuel",
    cast('reported' as sqlimpute_state) as "_state_income",
    cast(if(isnan(numbered."weight"), null, numbered."weight") as double) as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Before the first step: "value" and "tax" are skipped outside their universe.
update work_rows
set "value" = null, "_state_value" = 'skipped',
    "tax" = null, "_state_tax" = 'skipped'
where (tenure = 1) is false;

-- Before the first step: "rent" is skipped outside its universe.
update work_rows
set "rent" = null, "_state_rent" = 'skipped'
where (tenure = 2) is false;

-- Before the first step: "fuel" is skipped outside its universe.
update work_rows
set "fuel" = null, "_state_fuel" = 'skipped'
where (heats = 1) is false;

-- Step "impossible ages", edit: compute the new values.
create or replace temp table step_edits as
select
    (null) as value_1,
    _row as row_id
from work_rows
where (age > 115);

-- Step "impossible ages", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from frame."age" as changes_1,
        step_edits.row_id
    from step_edits
    inner join work_rows as frame on frame._row = step_edits.row_id
)
from compared where changes_1;

-- Step "impossible ages", edit: write the values.
update work_rows
set
    "age" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."age"),
    "_state_age" = if(step_values.changes_1, 'edited', "_state_age")
from step_values
where work_rows._row = step_values.row_id;

-- Step "age", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("age" is null) then step_role 'recipient' -- lacks a value
        when "_state_age" in ('imputed', 'amended') then null -- an imputed value is never given again
        else step_role 'donor' -- all others
    end as role,
    "building" as class_1,
    (children > 0) as class_2,
    "county" as order_1,
    "tract" as order_2,
    _row as row_id
from work_rows
where role is not null;

-- Step "age", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, class_1, class_2, count(*) as row_count,
    cast(row_number() over (order by role, class_1, class_2) as integer) as profile_id,
    cast(dense_rank() over (order by class_1, class_2) as integer) as pool_id,
    2 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by class_1, class_2) as pool_donors,
    pool_donors >= min_donors as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, class_1, class_2;

-- Step "age", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1
    and step_roles.class_2 is not distinct from step_profiles.class_2;

-- Step "age", sequential hot deck: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
select pool_id, row_id, if(is_recipient, profile_id, 0) as taker_profile from step_members
order by pool_id, order_1, order_2, row_id, taker_profile;

-- Each deck is warmed with its first donors, repeated if there are too few.
create or replace temp view step_warm as
select pool_id, place, firsts[1 + place % len(firsts)] as donor_rowid
from (select pool_id, min(rowid, 4) as firsts from step_sorted where taker_profile = 0 group by pool_id)
cross join range(4) as places (place);

-- The sequential hot deck. A row's rowid is its place in step_sorted, and its position counts from 1 in its pool.
create or replace temp view step_dealt as
with gets as (
    select *, own_rowid - origin as position
    from (select *, rowid as own_rowid, lag(row_id) over () as row_before from step_sorted qualify taker_profile > 0)
    inner join (select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id) using (pool_id)
),
turned as (
    -- The deck is a ring of 4. A recipient reads its front and turns it forward; a donor turns it back and
    -- overwrites the oldest value. So the front stands at the gets so far less the puts so far.
    select *, position - 1 - lag(position, 1, 0) over in_order as donors_just_before,
        lead(position) over in_order - position - 1 as donors_just_after,
        ((2 * row_number() over in_order - 1 - position) % 4 + 4) % 4 as place
    from gets
    window in_order as (partition by pool_id order by position)
),
puts as (
    -- Of a run of donors, only the last 4 are still in the deck at its end. They matter only if
    -- the next run is too short to replace them all.
    select pool_id, position - 1 - back as position, (place + back) % 4 as place
    from (select *, unnest(range(least(donors_just_before, 4))) as back from turned where donors_just_after < 4)
),
waited as (
    -- A recipient that isn't right after a donor takes the last put at its place, or what warming left.
    select waiting.*, coalesce(origin + puts.position, step_warm.donor_rowid) as donor_rowid
    from (select * from turned where donors_just_before = 0) as waiting
    asof left join puts on waiting.pool_id = puts.pool_id and waiting.place = puts.place and waiting.position > puts.position
    left join step_warm on waiting.pool_id = step_warm.pool_id and waiting.place = step_warm.place
),
taken as (
    select *, row_before as donor_id from turned where donors_just_before > 0
    union all
    select waited.* exclude (donor_rowid), donors.row_id from waited inner join step_sorted as donors on donors.rowid = waited.donor_rowid
)
select row_id, taker_profile as profile_id, donor_id,
    'donor' as how, cast(null as double) as distance
from taken;

create or replace temp table step_matches as from step_dealt;

-- Step "age", sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."age" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "age" = given.value, "_state_age" = 'imputed'
from given where work_rows._row = given.row_id;

-- Step "tenure", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("tenure" is null) then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    "building" as class_1,
    (age >= 45) as class_2,
    -- Does a recipient need, and is a donor, a row where "value" is asked?
    if(role = 'donor', (tenure = 1) is true,
        (tenure = 1) is null and "_state_value" in ('reported', 'edited') and "value" is not null) as skip_1,
    -- Does a recipient need, and is a donor, a row where "tax" is asked?
    if(role = 'donor', (tenure = 1) is true,
        (tenure = 1) is null and "_state_tax" in ('reported', 'edited') and "tax" is not null) as skip_2,
    -- Does a recipient need, and is a donor, a row where "rent" is asked?
    if(role = 'donor', (tenure = 2) is true,
        (tenure = 2) is null and "_state_rent" in ('reported', 'edited') and "rent" is not null) as skip_3,
    "county" as order_1,
    "tract" as order_2,
    _row as row_id
from work_rows;

-- Step "tenure", sequential hot deck: pool each class's recipients by their needs, with fitting donors.
create or replace temp table step_profiles as
with profiles as (
    select role, class_1, class_2, skip_1, skip_2, skip_3, count(*) as row_count,
        cast(row_number() over (order by role, class_1, class_2, skip_1, skip_2, skip_3) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1, class_2, skip_1, skip_2, skip_3
)
select
    profiles.*, pools.profile_id as pool_id,
    2 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(profiles.role = 'donor', profiles.row_count, 0)) over (partition by pools.profile_id) as pool_donors,
    pool_donors >= min_donors as is_served
from profiles
inner join profiles as pools on pools.role = 'recipient'
    and profiles.class_1 is not distinct from pools.class_1
    and profiles.class_2 is not distinct from pools.class_2
    and if(profiles.role = 'donor', profiles.skip_1 or not pools.skip_1, profiles.skip_1 = pools.skip_1)
    and if(profiles.role = 'donor', profiles.skip_2 or not pools.skip_2, profiles.skip_2 = pools.skip_2)
    and if(profiles.role = 'donor', profiles.skip_3 or not pools.skip_3, profiles.skip_3 = pools.skip_3);

-- Step "tenure", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1
    and step_roles.class_2 is not distinct from step_profiles.class_2
    and step_roles.skip_1 = step_profiles.skip_1
    and step_roles.skip_2 = step_profiles.skip_2
    and step_roles.skip_3 = step_profiles.skip_3;

-- Step "tenure", sequential hot deck: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
select pool_id, row_id, if(is_recipient, profile_id, 0) as taker_profile from step_members
order by pool_id, order_1, order_2, row_id, taker_profile;

create or replace temp table step_matches as from step_dealt;

-- Step "tenure", sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."tenure" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "tenure" = given.value, "_state_tenure" = 'imputed'
from given where work_rows._row = given.row_id;

-- Step "tenure", sequential hot deck: "value" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "value" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_value"),
    "_state_value" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_value" = 'skipped');

-- Step "tenure", sequential hot deck: "tax" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "tax" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_tax"),
    "_state_tax" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_tax" = 'skipped');

-- Step "tenure", sequential hot deck: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "rent" = if((tenure = 2) is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 2) is false, 'skipped', 'reported')
where ((tenure = 2) is false) <> ("_state_rent" = 'skipped');

-- Step "heating", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (("heats" is null) or ("fuel" is null and "_state_fuel" <> 'skipped')) then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    ("heats" is null) as takes_1,
    (("fuel" is null and "_state_fuel" <> 'skipped') and (heats = 1) is not false) as takes_2,
    "region" as strict_1,
    -- Does a recipient need, and is a donor, a row where "fuel" is asked?
    if(role = 'donor', (heats = 1) is true,
        ((heats = 1) is true and (("fuel" is null and "_state_fuel" <> 'skipped') and (heats = 1) is not false) or (heats = 1) is null and "_state_fuel" in ('reported', 'edited') and "fuel" is not null)) as skip_1,
    "county" as order_1,
    "tract" as order_2,
    _row as row_id
from work_rows;

-- Step "heating", sequential hot deck: pool each class's recipients by their needs, with fitting donors.
create or replace temp table step_profiles as
with profiles as (
    select role, strict_1, skip_1, count(*) as row_count,
        cast(row_number() over (order by role, strict_1, skip_1) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1, skip_1
)
select
    profiles.*, pools.profile_id as pool_id,
    0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(profiles.role = 'donor', profiles.row_count, 0)) over (partition by pools.profile_id) as pool_donors,
    pool_donors >= min_donors as is_served
from profiles
inner join profiles as pools on pools.role = 'recipient'
    and profiles.strict_1 is not distinct from pools.strict_1
    and if(profiles.role = 'donor', profiles.skip_1 or not pools.skip_1, profiles.skip_1 = pools.skip_1);

-- Step "heating", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.skip_1 = step_profiles.skip_1;

-- Step "heating", sequential hot deck: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
select pool_id, row_id, if(is_recipient, profile_id, 0) as taker_profile from step_members
order by pool_id, order_1, order_2, row_id, taker_profile;

create or replace temp table step_matches as from step_dealt;

-- Step "heating", sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."heats", null) as value_1,
    if(recipient.takes_2, if(donor."_state_fuel" = 'skipped', null, donor."fuel"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "heating", sequential hot deck: write the values.
update work_rows
set
    "heats" = coalesce(step_values.value_1, work_rows."heats"),
    "_state_heats" = if(step_values.value_1 is null, "_state_heats", 'imputed'),
    "fuel" = coalesce(step_values.value_2, work_rows."fuel"),
    "_state_fuel" = if(step_values.value_2 is null, "_state_fuel", 'imputed')
from step_values
where work_rows._row = step_values.row_id;

-- Step "heating", sequential hot deck: "fuel" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set "fuel" = if((heats = 1) is false, cast(null as VARCHAR), "_reported_fuel"),
    "_state_fuel" = if((heats = 1) is false, 'skipped', 'reported')
where ((heats = 1) is false) <> ("_state_fuel" = 'skipped');

-- Step "income", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("income" is null) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "tenure" as class_1,
    "region" as class_2,
    (age // 15) as class_3,
    "income" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "income", weighted sequential hot deck: form the pools. A class that is short of donors is widened
-- through the widths below, for its own recipients only, until it has enough.
create or replace temp table step_profiles as
with profiles as (
    select role, class_1, class_2, class_3, count(*) as row_count,
        cast(row_number() over (order by role, class_1, class_2, class_3) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1, class_2, class_3
),
widths (width, classes_kept, allows_last_resort, min_donors) as (
    values (0, 3, false, 15), (1, 2, false, 15), (2, 1, false, 15), (3, 0, false, 15)
),
widened as (
    select * replace (
        if(classes_kept >= 1, class_1, null) as class_1,
        if(classes_kept >= 2, class_2, null) as class_2,
        if(classes_kept >= 3, class_3, null) as class_3
    )
    from profiles cross join widths
),
pools as (
    select cast(row_number() over (order by width, class_1, class_2, class_3) as integer) as pool_id, width, class_1, class_2, class_3
    from widened
    where role = 'recipient'
    group by width, class_1, class_2, class_3
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.class_1 is not distinct from pools.class_1
        and widened.class_2 is not distinct from pools.class_2
        and widened.class_3 is not distinct from pools.class_3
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
    pool_donors >= min_donors as is_served
from profiles
left join links using (profile_id);

-- Step "income", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1
    and step_roles.class_2 is not distinct from step_profiles.class_2
    and step_roles.class_3 is not distinct from step_profiles.class_3;

-- A weight as a whole number, in units of about 2^-31 of the heaviest in its pool, so that running sums are exact.
create or replace temp macro sqlimpute_length(weight, heaviest) as
if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(heaviest))) * 2147483648 as bigint)), 0);

create or replace temp view step_weighed_donors as
select step_members.*, sqlimpute_length(weight, heaviest) as length
from step_members
inner join (select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id) using (pool_id)
where not is_recipient;

-- Step "income", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Where each donor, and each pool, starts on the line.
create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp view step_spans as
select pool_id, cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id;

-- Step "income", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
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

-- Step "income", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."income" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "income" = given.value, "_state_income" = 'imputed'
from given where work_rows._row = given.row_id;

-- Step "value and tax", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("value" is null and "_state_value" <> 'skipped') and (tenure = 1) then step_role 'recipient' -- lacks a value
        when ("tax" is null and "_state_tax" <> 'skipped') and (tenure = 1) then step_role 'recipient' -- lacks a value
        when (("value" is null and "_state_value" <> 'skipped') or ("tax" is null and "_state_tax" <> 'skipped')) then step_role 'undecided' -- lacks a value, and may have been asked for it
        when (tenure = 1) is not true then null -- wasn't asked
        else step_role 'donor' -- all others
    end as role,
    (("value" is null and "_state_value" <> 'skipped') and (tenure = 1) is true) as takes_1,
    (("tax" is null and "_state_tax" <> 'skipped') and (tenure = 1) is true) as takes_2,
    "building" as class_1,
    (least(income // 40000, 3)) as class_2,
    "county" as order_1,
    "tract" as order_2,
    _row as row_id
from work_rows
where role is not null;

-- Step "value and tax", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, class_1, class_2, count(*) as row_count,
    cast(row_number() over (order by role, class_1, class_2) as integer) as profile_id,
    cast(dense_rank() over (order by class_1, class_2) as integer) as pool_id,
    2 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by class_1, class_2) as pool_donors,
    pool_donors >= min_donors as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, class_1, class_2;

-- Step "value and tax", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1
    and step_roles.class_2 is not distinct from step_profiles.class_2;

-- Step "value and tax", sequential hot deck: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
select pool_id, row_id, if(is_recipient, profile_id, 0) as taker_profile from step_members
order by pool_id, order_1, order_2, row_id, taker_profile;

create or replace temp table step_matches as from step_dealt;

-- Step "value and tax", sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, if(donor."_state_value" = 'skipped', null, donor."value"), null) as value_1,
    if(recipient.takes_2, if(donor."_state_tax" = 'skipped', null, donor."tax"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "value and tax", sequential hot deck: write the values.
update work_rows
set
    "value" = coalesce(step_values.value_1, work_rows."value"),
    "_state_value" = if(step_values.value_1 is null, "_state_value", 'imputed'),
    "tax" = coalesce(step_values.value_2, work_rows."tax"),
    "_state_tax" = if(step_values.value_2 is null, "_state_tax", 'imputed')
from step_values
where work_rows._row = step_values.row_id;

-- Step "rent", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("rent" is null and "_state_rent" <> 'skipped') and (tenure = 2) then step_role 'recipient' -- lacks a value
        when ("rent" is null and "_state_rent" <> 'skipped') then step_role 'undecided' -- lacks a value, and may have been asked for it
        when (tenure = 2) is not true then null -- wasn't asked
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "region" as class_1,
    "income" as order_1,
    "rent" as order_2,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "rent", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, class_1, count(*) as row_count,
    cast(row_number() over (order by role, class_1) as integer) as profile_id,
    cast(dense_rank() over (order by class_1) as integer) as pool_id,
    1 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by class_1) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by class_1) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, class_1;

-- Step "rent", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Step "rent", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, order_2, row_id, length;

-- Step "rent", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [2117565555, 1706341612]) as shuffle,
        sqlimpute_draw(row_id, [2891350651, 1245206493]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by order_1, shuffle);

create or replace temp table step_matches as from step_zoned;

-- Step "rent", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."rent" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "rent" = given.value, "_state_rent" = 'imputed'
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
    "_reported_people" as "people", "_reported_adults" as "adults", "children", "tenure",
    "value", "tax", "rent", "heats", "fuel", "income",
    sqlimpute_flag("age", "_reported_age", "_state_age") as "age_imp",
    sqlimpute_flag("tenure", "_reported_tenure", "_state_tenure") as "tenure_imp",
    sqlimpute_flag("value", "_reported_value", "_state_value") as "value_imp",
    sqlimpute_flag("tax", "_reported_tax", "_state_tax") as "tax_imp",
    sqlimpute_flag("rent", "_reported_rent", "_state_rent") as "rent_imp",
    sqlimpute_flag("heats", "_reported_heats", "_state_heats") as "heats_imp",
    sqlimpute_flag("fuel", "_reported_fuel", "_state_fuel") as "fuel_imp",
    sqlimpute_flag("income", "_reported_income", "_state_income") as "income_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
