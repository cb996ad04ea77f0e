-- Made by sqlimpute with seed 2026.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.

-- The settings that the statements below rely on.
set session preserve_insertion_order = true;
set session default_order = 'asc';
set session default_null_order = 'nulls_last';
set session default_collation = '';
set session integer_division = false;
set session ieee_floating_point_ops = true;
set session asof_loop_join_threshold = 0;

-- The input's cells as they are written. Nothing is left to DuckDB's guesses.
create or replace temp view sqlimpute_cells as
select *
from read_csv(
    'households.csv',
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = ',', quote = '"', escape = '"', comment = '',
    columns = {
        'serial': 'varchar',
        'region': 'varchar',
        'county': 'varchar',
        'tract': 'varchar',
        'weight': 'varchar',
        'building': 'varchar',
        'age': 'varchar',
        'people': 'varchar',
        'adults': 'varchar',
        'children': 'varchar',
        'tenure': 'varchar',
        'value': 'varchar',
        'tax': 'varchar',
        'rent': 'varchar',
        'heats': 'varchar',
        'fuel': 'varchar',
        'income': 'varchar'
    }
);

-- The input's rows.
create or replace temp view sqlimpute_text as
select "serial", "region", "county", "tract", "weight", "building", "age", "people", "adults", "children", "tenure", "value", "tax", "rent", "heats", "fuel", "income"
from sqlimpute_cells;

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

-- Where a value stands: as it came in (perhaps missing), filled in, set by a rule, filled in and
-- then amended by a rule, outside the universe of a step, or outside the universe of its own column.
create temp type sqlimpute_state as enum ('reported', 'imputed', 'edited', 'amended', 'outside', 'skipped');

-- A row's part in a step. An undecided row's universe is unknown; an excluded one can't take part.
create temp type step_role as enum ('donor', 'recipient', 'undecided', 'excluded');

-- Random draws depend on nothing but a row's rank by id and two keys made from the seed and the step.
-- This stirs 32 bits: fold the high ones in, then multiply.
create or replace temp macro sqlimpute_stir(bits, shift, factor) as
(xor(bits, bits >> shift) * factor) & 4294967295;

-- Mixes bits with one key.
create or replace temp macro sqlimpute_round(bits, key) as
sqlimpute_stir(sqlimpute_stir(xor(bits, key), 16, 2146121005), 15, 2221713035);

-- Mixes a number with each key in turn. Under the same keys, no two numbers give the same bits.
create or replace temp macro sqlimpute_mix(number, keys) as
list_reduce(cast(keys as ubigint[]), lambda bits, key: sqlimpute_round(bits, key), cast(number as ubigint));

-- A uniform number strictly between 0 and 1.
create or replace temp macro sqlimpute_draw(number, keys) as
(sqlimpute_mix(number, keys) + 0.5e0) / 4294967296;

-- The same for a pair of a row and a number. The row's own mixed bits key a stream over the numbers.
create or replace temp macro sqlimpute_pair_draw(row_id, row_key, number) as
(sqlimpute_stir(
    sqlimpute_stir(xor(sqlimpute_stir(xor(cast(number as ubigint), row_key), 16, 2146121005), cast(row_id as ubigint)), 15, 2221713035),
    16, 2146121005
) + 0.5e0) / 4294967296;

-- Read the input.
create or replace temp table work_input as
select
    "serial",
    "region",
    "county",
    "tract",
    "weight",
    "building",
    "age",
    "people",
    "adults",
    "children",
    "tenure",
    "value",
    "tax",
    "rent",
    "heats",
    "fuel",
    "income"
from sqlimpute_input;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
-- The input is in order of its id, so a row's position is its rank.
create or replace temp table work_rows as
with numbered as (
    select *, row_number() over () as _position from work_input
)
select
    _position as _row,
    numbered."serial" as "serial",
    numbered."region" as "region",
    numbered."county" as "county",
    numbered."tract" as "tract",
    if(isnan(numbered."weight"), null, numbered."weight") as "weight",
    numbered."weight" as "_reported_weight",
    numbered."building" as "building",
    numbered."age" as "age",
    numbered."age" as "_reported_age",
    cast('reported' as sqlimpute_state) as "_state_age",
    numbered."people" as "_reported_people",
    numbered."adults" as "_reported_adults",
    numbered."children" as "children",
    if(numbered."tenure" in (9), null, numbered."tenure") as "tenure",
    numbered."tenure" as "_reported_tenure",
    cast('reported' as sqlimpute_state) as "_state_tenure",
    numbered."value" as "value",
    numbered."value" as "_reported_value",
    cast('reported' as sqlimpute_state) as "_state_value",
    numbered."tax" as "tax",
    numbered."tax" as "_reported_tax",
    cast('reported' as sqlimpute_state) as "_state_tax",
    numbered."rent" as "rent",
    numbered."rent" as "_reported_rent",
    cast('reported' as sqlimpute_state) as "_state_rent",
    numbered."heats" as "heats",
    numbered."heats" as "_reported_heats",
    cast('reported' as sqlimpute_state) as "_state_heats",
    numbered."fuel" as "fuel",
    numbered."fuel" as "_reported_fuel",
    cast('reported' as sqlimpute_state) as "_state_fuel",
    if(numbered."income" in (-7, -9), null, numbered."income") as "income",
    numbered."income" as "_reported_income",
    cast('reported' as sqlimpute_state) as "_state_income",
    cast(if(isnan(numbered."weight"), null, numbered."weight") as double) as _weight,
    _position
from numbered;

drop table work_input;

-- Before the first step: "value" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "value" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_value"),
    "_state_value" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_value" = 'skipped');

-- Before the first step: "tax" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "tax" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_tax"),
    "_state_tax" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_tax" = 'skipped');

-- Before the first step: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 2) is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 2) is false, 'skipped', 'reported')
where ((tenure = 2) is false) <> ("_state_rent" = 'skipped');

-- Before the first step: "fuel" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "fuel" = if((heats = 1) is false, cast(null as VARCHAR), "_reported_fuel"),
    "_state_fuel" = if((heats = 1) is false, 'skipped', 'reported')
where ((heats = 1) is false) <> ("_state_fuel" = 'skipped');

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
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."age" as changes_1,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1;

-- Step "impossible ages", edit: write the values.
update work_rows
set
    "age" = if(step_values.changes_1, step_values.value_1, work_rows."age"),
    "_state_age" = if(step_values.changes_1, 'edited', "_state_age")
from step_values
where step_values.row_id = work_rows._row;

-- Step "age", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("age" is null or "_state_age" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_age" in ('imputed', 'amended') then null -- an imputed value is never given again
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("age" is null or "_state_age" = 'outside') as takes_1,
        "building" as class_1,
        (children > 0) as class_2,
        "county" as order_1,
        "tract" as order_2,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "age", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, class_1, class_2) as integer) as cell_id,
        role, class_1, class_2,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1, class_2
)
select
    *,
    cast(dense_rank() over (order by class_1, class_2) as integer) as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    1 as min_donors,
    pool_donors >= min_donors as is_served,
    -- No class is widened.
    2 as classes_kept, false as allows_last_resort
from cells
window class as (partition by class_1, class_2);

-- Step "age", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.order_1,
    step_roles.order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.class_1 is not distinct from step_cells.class_1
    and step_roles.class_2 is not distinct from step_cells.class_2
where step_cells.is_served;

-- Step "age", sequential hot deck: put each pool's rows in order.
create or replace temp table step_sorted as
select pool_id, cell_id, row_id, is_recipient
from step_members
order by pool_id, order_1, order_2, row_id;

-- A row's rowid is its place in that table. Its position counts from 1 in its pool.
create or replace temp table step_origins as
select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id;

create or replace temp view step_line as
select step_sorted.*, origin, step_sorted.rowid - origin as position
from step_sorted
inner join step_origins using (pool_id);

-- Step "age", sequential hot deck: warm each deck with its first donors, repeated if there are too few.
create or replace temp table step_warm as
with first_donors as (
    select pool_id, min(position, 4) as positions
    from step_line
    where not is_recipient
    group by pool_id
)
select pool_id, place, positions[1 + place % len(positions)] as position
from first_donors
cross join range(4) as places (place);

-- Step "age", sequential hot deck: deal from the decks.
create or replace temp table step_matches as
with gets as (
    select * from step_line where is_recipient
),
turned as (
    -- The deck is a ring of 4. A recipient reads its front and turns it forward; a donor turns it back and
    -- overwrites the oldest value. So the front stands at the gets so far less the puts so far.
    select
        *,
        position - 1 - lag(position, 1, 0) over in_order as donors_just_before,
        lead(position) over in_order - position - 1 as donors_just_after,
        ((2 * row_number() over in_order - 1 - position) % 4 + 4) % 4 as place
    from gets
    window in_order as (partition by pool_id order by position)
),
waiting as (
    select * from turned where donors_just_before = 0
),
puts as (
    -- Of a run of donors, only the last 4 are still in the deck at its end. They matter only if
    -- the next run is too short to replace them all.
    select pool_id, position - 1 - back as position, (place + back) % 4 as place
    from (select *, unnest(range(least(donors_just_before, 4))) as back from turned where donors_just_after < 4)
),
taken as (
    -- A recipient right after a donor takes that one. Any other takes the last put at its place, or what warming left.
    select *, position - 1 as donor_position from turned where donors_just_before > 0
    union all
    select waiting.*, coalesce(puts.position, step_warm.position)
    from waiting
    asof left join puts on waiting.pool_id = puts.pool_id and waiting.place = puts.place and waiting.position > puts.position
    left join step_warm on waiting.pool_id = step_warm.pool_id and waiting.place = step_warm.place
),
dealt as (
    select taken.*, donors.row_id as donor_id
    from taken
    inner join step_sorted as donors on donors.rowid = taken.origin + taken.donor_position
)
select
    row_id,
    cell_id,
    donor_id,
    'donor' as how,
    cast(null as double) as distance
from dealt;

-- Step "age", sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."age" as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "age", sequential hot deck: write the values.
update work_rows
set
    "age" = coalesce(step_values.value_1, work_rows."age"),
    "_state_age" = if(step_values.value_1 is null, "_state_age", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Step "tenure", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("tenure" is null or "_state_tenure" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_tenure" in ('imputed', 'amended') then null -- an imputed value is never given again
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("tenure" is null or "_state_tenure" = 'outside') as takes_1,
        "building" as class_1,
        (age >= 45) as class_2,
        -- Does a recipient need, and is a donor, a row where "value" is asked?
        if(
            _role = 'recipient',
            (tenure = 1) is null and "_state_value" in ('reported', 'edited') and "value" is not null,
            (tenure = 1) is true
        ) as need_1,
        -- Does a recipient need, and is a donor, a row where "tax" is asked?
        if(
            _role = 'recipient',
            (tenure = 1) is null and "_state_tax" in ('reported', 'edited') and "tax" is not null,
            (tenure = 1) is true
        ) as need_2,
        -- Does a recipient need, and is a donor, a row where "rent" is asked?
        if(
            _role = 'recipient',
            (tenure = 2) is null and "_state_rent" in ('reported', 'edited') and "rent" is not null,
            (tenure = 2) is true
        ) as need_3,
        "county" as order_1,
        "tract" as order_2,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "tenure", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, class_1, class_2, need_1, need_2, need_3) as integer) as cell_id,
        role, class_1, class_2, need_1, need_2, need_3,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1, class_2, need_1, need_2, need_3
),
widths as (
    select * from (
        values
            (0, 2, false, 1)
    ) as widths ("width", "classes_kept", "allows_last_resort", "min_donors")
),
widened as (
    select *
    from cells cross join widths
),
pools as (
    select cast(row_number() over (order by width, class_1, class_2, need_1, need_2, need_3) as integer) as pool_id, width, class_1, class_2, need_1, need_2, need_3
    from widened
    where role = 'recipient'
    group by width, class_1, class_2, need_1, need_2, need_3
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.class_1 is not distinct from pools.class_1
        and widened.class_2 is not distinct from pools.class_2
        and if(role = 'donor', widened.need_1 or not pools.need_1, widened.need_1 = pools.need_1)
        and if(role = 'donor', widened.need_2 or not pools.need_2, widened.need_2 = pools.need_2)
        and if(role = 'donor', widened.need_3 or not pools.need_3, widened.need_3 = pools.need_3)
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select *
    from candidates
    where role = 'recipient'
    qualify row_number() over (
        partition by cell_id order by if(pool_donors >= min_donors, width, null), width desc
    ) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and (pool_id in (select pool_id from choices))
)
select
    cells.*, pool_id, width, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id);

-- Step "tenure", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.order_1,
    step_roles.order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.class_1 is not distinct from step_cells.class_1
    and step_roles.class_2 is not distinct from step_cells.class_2
    and step_roles.need_1 = step_cells.need_1
    and step_roles.need_2 = step_cells.need_2
    and step_roles.need_3 = step_cells.need_3
where step_cells.is_served;

-- Step "tenure", sequential hot deck: put each pool's rows in order.
create or replace temp table step_sorted as
select pool_id, cell_id, row_id, is_recipient
from step_members
order by pool_id, order_1, order_2, row_id;

-- A row's rowid is its place in that table. Its position counts from 1 in its pool.
create or replace temp table step_origins as
select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id;

create or replace temp view step_line as
select step_sorted.*, origin, step_sorted.rowid - origin as position
from step_sorted
inner join step_origins using (pool_id);

-- Step "tenure", sequential hot deck: warm each deck with its first donors, repeated if there are too few.
create or replace temp table step_warm as
with first_donors as (
    select pool_id, min(position, 4) as positions
    from step_line
    where not is_recipient
    group by pool_id
)
select pool_id, place, positions[1 + place % len(positions)] as position
from first_donors
cross join range(4) as places (place);

-- Step "tenure", sequential hot deck: deal from the decks.
create or replace temp table step_matches as
with gets as (
    select * from step_line where is_recipient
),
turned as (
    -- The deck is a ring of 4. A recipient reads its front and turns it forward; a donor turns it back and
    -- overwrites the oldest value. So the front stands at the gets so far less the puts so far.
    select
        *,
        position - 1 - lag(position, 1, 0) over in_order as donors_just_before,
        lead(position) over in_order - position - 1 as donors_just_after,
        ((2 * row_number() over in_order - 1 - position) % 4 + 4) % 4 as place
    from gets
    window in_order as (partition by pool_id order by position)
),
waiting as (
    select * from turned where donors_just_before = 0
),
puts as (
    -- Of a run of donors, only the last 4 are still in the deck at its end. They matter only if
    -- the next run is too short to replace them all.
    select pool_id, position - 1 - back as position, (place + back) % 4 as place
    from (select *, unnest(range(least(donors_just_before, 4))) as back from turned where donors_just_after < 4)
),
taken as (
    -- A recipient right after a donor takes that one. Any other takes the last put at its place, or what warming left.
    select *, position - 1 as donor_position from turned where donors_just_before > 0
    union all
    select waiting.*, coalesce(puts.position, step_warm.position)
    from waiting
    asof left join puts on waiting.pool_id = puts.pool_id and waiting.place = puts.place and waiting.position > puts.position
    left join step_warm on waiting.pool_id = step_warm.pool_id and waiting.place = step_warm.place
),
dealt as (
    select taken.*, donors.row_id as donor_id
    from taken
    inner join step_sorted as donors on donors.rowid = taken.origin + taken.donor_position
)
select
    row_id,
    cell_id,
    donor_id,
    'donor' as how,
    cast(null as double) as distance
from dealt;

-- Step "tenure", sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."tenure" as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "tenure", sequential hot deck: write the values.
update work_rows
set
    "tenure" = coalesce(step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.value_1 is null, "_state_tenure", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Step "tenure", sequential hot deck: "value" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "value" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_value"),
    "_state_value" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_value" = 'skipped');

-- Step "tenure", sequential hot deck: "tax" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "tax" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_tax"),
    "_state_tax" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_tax" = 'skipped');

-- Step "tenure", sequential hot deck: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 2) is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 2) is false, 'skipped', 'reported')
where ((tenure = 2) is false) <> ("_state_rent" = 'skipped');

-- Step "heating", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("heats" is null or "_state_heats" = 'outside') then step_role 'recipient' -- lacks a value
            when ("fuel" is null and "_state_fuel" <> 'skipped' or "_state_fuel" = 'outside') then step_role 'recipient' -- lacks a value
            when ("heats" is null or "_state_heats" = 'outside') or ("fuel" is null and "_state_fuel" <> 'skipped' or "_state_fuel" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_heats" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_fuel" in ('imputed', 'amended') then null -- an imputed value is never given again
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("heats" is null or "_state_heats" = 'outside') as takes_1,
        (("fuel" is null and "_state_fuel" <> 'skipped' or "_state_fuel" = 'outside') and (heats = 1) is not false) as takes_2,
        "region" as strict_1,
        -- Does a recipient need, and is a donor, a row where "fuel" is asked?
        if(
            _role = 'recipient',
            (heats = 1) is true and (("fuel" is null and "_state_fuel" <> 'skipped' or "_state_fuel" = 'outside') and (heats = 1) is not false) or (heats = 1) is null and "_state_fuel" in ('reported', 'edited') and "fuel" is not null,
            (heats = 1) is true
        ) as need_1,
        "county" as order_1,
        "tract" as order_2,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "heating", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, strict_1, need_1) as integer) as cell_id,
        role, strict_1, need_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1, need_1
),
widths as (
    select * from (
        values
            (0, 0, false, 1)
    ) as widths ("width", "classes_kept", "allows_last_resort", "min_donors")
),
widened as (
    select *
    from cells cross join widths
),
pools as (
    select cast(row_number() over (order by width, strict_1, need_1) as integer) as pool_id, width, strict_1, need_1
    from widened
    where role = 'recipient'
    group by width, strict_1, need_1
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.strict_1 is not distinct from pools.strict_1
        and if(role = 'donor', widened.need_1 or not pools.need_1, widened.need_1 = pools.need_1)
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select *
    from candidates
    where role = 'recipient'
    qualify row_number() over (
        partition by cell_id order by if(pool_donors >= min_donors, width, null), width desc
    ) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and (pool_id in (select pool_id from choices))
)
select
    cells.*, pool_id, width, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id);

-- Step "heating", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.order_1,
    step_roles.order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
    and step_roles.need_1 = step_cells.need_1
where step_cells.is_served;

-- Step "heating", sequential hot deck: put each pool's rows in order.
create or replace temp table step_sorted as
select pool_id, cell_id, row_id, is_recipient
from step_members
order by pool_id, order_1, order_2, row_id;

-- A row's rowid is its place in that table. Its position counts from 1 in its pool.
create or replace temp table step_origins as
select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id;

create or replace temp view step_line as
select step_sorted.*, origin, step_sorted.rowid - origin as position
from step_sorted
inner join step_origins using (pool_id);

-- Step "heating", sequential hot deck: warm each deck with its first donors, repeated if there are too few.
create or replace temp table step_warm as
with first_donors as (
    select pool_id, min(position, 4) as positions
    from step_line
    where not is_recipient
    group by pool_id
)
select pool_id, place, positions[1 + place % len(positions)] as position
from first_donors
cross join range(4) as places (place);

-- Step "heating", sequential hot deck: deal from the decks.
create or replace temp table step_matches as
with gets as (
    select * from step_line where is_recipient
),
turned as (
    -- The deck is a ring of 4. A recipient reads its front and turns it forward; a donor turns it back and
    -- overwrites the oldest value. So the front stands at the gets so far less the puts so far.
    select
        *,
        position - 1 - lag(position, 1, 0) over in_order as donors_just_before,
        lead(position) over in_order - position - 1 as donors_just_after,
        ((2 * row_number() over in_order - 1 - position) % 4 + 4) % 4 as place
    from gets
    window in_order as (partition by pool_id order by position)
),
waiting as (
    select * from turned where donors_just_before = 0
),
puts as (
    -- Of a run of donors, only the last 4 are still in the deck at its end. They matter only if
    -- the next run is too short to replace them all.
    select pool_id, position - 1 - back as position, (place + back) % 4 as place
    from (select *, unnest(range(least(donors_just_before, 4))) as back from turned where donors_just_after < 4)
),
taken as (
    -- A recipient right after a donor takes that one. Any other takes the last put at its place, or what warming left.
    select *, position - 1 as donor_position from turned where donors_just_before > 0
    union all
    select waiting.*, coalesce(puts.position, step_warm.position)
    from waiting
    asof left join puts on waiting.pool_id = puts.pool_id and waiting.place = puts.place and waiting.position > puts.position
    left join step_warm on waiting.pool_id = step_warm.pool_id and waiting.place = step_warm.place
),
dealt as (
    select taken.*, donors.row_id as donor_id
    from taken
    inner join step_sorted as donors on donors.rowid = taken.origin + taken.donor_position
)
select
    row_id,
    cell_id,
    donor_id,
    'donor' as how,
    cast(null as double) as distance
from dealt;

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
where step_values.row_id = work_rows._row;

-- Step "heating", sequential hot deck: "fuel" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "fuel" = if((heats = 1) is false, cast(null as VARCHAR), "_reported_fuel"),
    "_state_fuel" = if((heats = 1) is false, 'skipped', 'reported')
where ((heats = 1) is false) <> ("_state_fuel" = 'skipped');

-- Step "income", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("income" is null or "_state_income" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_income" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("income" is null or "_state_income" = 'outside') as takes_1,
        "tenure" as class_1,
        "region" as class_2,
        (age // 15) as class_3,
        "income" as order_1,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "income", weighted sequential hot deck: form the pools. A class that is short of donors is widened
-- through the widths below, for its own recipients only, until it has enough.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, class_1, class_2, class_3) as integer) as cell_id,
        role, class_1, class_2, class_3,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1, class_2, class_3
),
widths as (
    select * from (
        values
            (0, 3, false, 15),
            (1, 2, false, 15),
            (2, 1, false, 15),
            (3, 0, false, 15)
    ) as widths ("width", "classes_kept", "allows_last_resort", "min_donors")
),
widened as (
    select * replace (
        if(classes_kept >= 1, class_1, null) as class_1,
        if(classes_kept >= 2, class_2, null) as class_2,
        if(classes_kept >= 3, class_3, null) as class_3
    )
    from cells cross join widths
),
pools as (
    select cast(row_number() over (order by width, class_1, class_2, class_3) as integer) as pool_id, width, class_1, class_2, class_3
    from widened
    where role = 'recipient'
    group by width, class_1, class_2, class_3
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors,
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
    select *
    from candidates
    where role = 'recipient'
    qualify row_number() over (
        partition by cell_id order by if(pool_donors >= min_donors, width, null), width desc
    ) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and (pool_id in (select pool_id from choices))
)
select
    cells.*, pool_id, width, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id);

-- Step "income", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.order_1,
    step_roles.weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.class_1 is not distinct from step_cells.class_1
    and step_roles.class_2 is not distinct from step_cells.class_2
    and step_roles.class_3 is not distinct from step_cells.class_3
where step_cells.is_served;

-- Step "income", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
create or replace temp table step_sorted_donors as
with heaviest as (
    select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id
)
-- Whole numbers, so that the running sums are exact.
select step_members.*, if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(heaviest))) * 2147483648 as bigint)), 0) as length
from step_members
inner join heaviest using (pool_id)
where not is_recipient
order by pool_id, order_1, row_id;

create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp table step_spans as
select
    pool_id,
    cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id;

-- Step "income", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [831037987, 1243803763]) as shuffle,
        sqlimpute_draw(row_id, [1076740420, 4012032615]) as draw
    from step_members
    where is_recipient
),
recipients as (
    select *, if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(max(weight) over (partition by pool_id)))) * 2147483648 as bigint)), 0) as length
    from drawn
),
zones as (
    select
        pool_id, cell_id, row_id, length, draw,
        cast(sum(length) over recipient_order as bigint) - length as starts_at,
        cast(sum(length) over (partition by pool_id) as bigint) as recipient_total
    from recipients
    window recipient_order as (partition by pool_id order by shuffle rows unbounded preceding)
),
points as (
    select
        pool_id, cell_id, row_id,
        -- A recipient of weight 0 has no zone, and draws from the whole line.
        if(length = 0, draw, (starts_at + draw * length) / recipient_total) as share,
        pool_starts_at + cast(floor(share * pool_length) as bigint) as point
    from zones
    inner join step_spans using (pool_id)
)
select points.row_id, points.cell_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at;

-- Step "income", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."income" as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "income", weighted sequential hot deck: write the values.
update work_rows
set
    "income" = coalesce(step_values.value_1, work_rows."income"),
    "_state_income" = if(step_values.value_1 is null, "_state_income", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Step "value and tax", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("value" is null and "_state_value" <> 'skipped' or "_state_value" = 'outside') and (tenure = 1) then step_role 'recipient' -- lacks a value
            when ("tax" is null and "_state_tax" <> 'skipped' or "_state_tax" = 'outside') and (tenure = 1) then step_role 'recipient' -- lacks a value
            when ("value" is null and "_state_value" <> 'skipped' or "_state_value" = 'outside') or ("tax" is null and "_state_tax" <> 'skipped' or "_state_tax" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_value" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_tax" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (tenure = 1) is not true then null -- wasn't asked
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("value" is null and "_state_value" <> 'skipped' or "_state_value" = 'outside') and (tenure = 1) is true) as takes_1,
        (("tax" is null and "_state_tax" <> 'skipped' or "_state_tax" = 'outside') and (tenure = 1) is true) as takes_2,
        "building" as class_1,
        (least(income // 40000, 3)) as class_2,
        "county" as order_1,
        "tract" as order_2,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "value and tax", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, class_1, class_2) as integer) as cell_id,
        role, class_1, class_2,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1, class_2
)
select
    *,
    cast(dense_rank() over (order by class_1, class_2) as integer) as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    1 as min_donors,
    pool_donors >= min_donors as is_served,
    -- No class is widened.
    2 as classes_kept, false as allows_last_resort
from cells
window class as (partition by class_1, class_2);

-- Step "value and tax", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.order_1,
    step_roles.order_2,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.class_1 is not distinct from step_cells.class_1
    and step_roles.class_2 is not distinct from step_cells.class_2
where step_cells.is_served;

-- Step "value and tax", sequential hot deck: put each pool's rows in order.
create or replace temp table step_sorted as
select pool_id, cell_id, row_id, is_recipient
from step_members
order by pool_id, order_1, order_2, row_id;

-- A row's rowid is its place in that table. Its position counts from 1 in its pool.
create or replace temp table step_origins as
select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id;

create or replace temp view step_line as
select step_sorted.*, origin, step_sorted.rowid - origin as position
from step_sorted
inner join step_origins using (pool_id);

-- Step "value and tax", sequential hot deck: warm each deck with its first donors, repeated if there are too few.
create or replace temp table step_warm as
with first_donors as (
    select pool_id, min(position, 4) as positions
    from step_line
    where not is_recipient
    group by pool_id
)
select pool_id, place, positions[1 + place % len(positions)] as position
from first_donors
cross join range(4) as places (place);

-- Step "value and tax", sequential hot deck: deal from the decks.
create or replace temp table step_matches as
with gets as (
    select * from step_line where is_recipient
),
turned as (
    -- The deck is a ring of 4. A recipient reads its front and turns it forward; a donor turns it back and
    -- overwrites the oldest value. So the front stands at the gets so far less the puts so far.
    select
        *,
        position - 1 - lag(position, 1, 0) over in_order as donors_just_before,
        lead(position) over in_order - position - 1 as donors_just_after,
        ((2 * row_number() over in_order - 1 - position) % 4 + 4) % 4 as place
    from gets
    window in_order as (partition by pool_id order by position)
),
waiting as (
    select * from turned where donors_just_before = 0
),
puts as (
    -- Of a run of donors, only the last 4 are still in the deck at its end. They matter only if
    -- the next run is too short to replace them all.
    select pool_id, position - 1 - back as position, (place + back) % 4 as place
    from (select *, unnest(range(least(donors_just_before, 4))) as back from turned where donors_just_after < 4)
),
taken as (
    -- A recipient right after a donor takes that one. Any other takes the last put at its place, or what warming left.
    select *, position - 1 as donor_position from turned where donors_just_before > 0
    union all
    select waiting.*, coalesce(puts.position, step_warm.position)
    from waiting
    asof left join puts on waiting.pool_id = puts.pool_id and waiting.place = puts.place and waiting.position > puts.position
    left join step_warm on waiting.pool_id = step_warm.pool_id and waiting.place = step_warm.place
),
dealt as (
    select taken.*, donors.row_id as donor_id
    from taken
    inner join step_sorted as donors on donors.rowid = taken.origin + taken.donor_position
)
select
    row_id,
    cell_id,
    donor_id,
    'donor' as how,
    cast(null as double) as distance
from dealt;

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
where step_values.row_id = work_rows._row;

-- Step "value and tax", sequential hot deck: "value" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "value" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_value"),
    "_state_value" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_value" = 'skipped');

-- Step "value and tax", sequential hot deck: "tax" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "tax" = if((tenure = 1) is false, cast(null as BIGINT), "_reported_tax"),
    "_state_tax" = if((tenure = 1) is false, 'skipped', 'reported')
where ((tenure = 1) is false) <> ("_state_tax" = 'skipped');

-- Step "rent", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 2) then step_role 'recipient' -- lacks a value
            when ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_rent" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (tenure = 2) is not true then null -- wasn't asked
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 2) is true) as takes_1,
        "region" as class_1,
        "income" as order_1,
        "rent" as order_2,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "rent", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, class_1) as integer) as cell_id,
        role, class_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1
)
select
    *,
    cast(dense_rank() over (order by class_1) as integer) as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    1 as min_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    1 as classes_kept, false as allows_last_resort
from cells
window class as (partition by class_1);

-- Step "rent", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.order_1,
    step_roles.order_2,
    step_roles.weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.class_1 is not distinct from step_cells.class_1
where step_cells.is_served;

-- Step "rent", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
create or replace temp table step_sorted_donors as
with heaviest as (
    select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id
)
-- Whole numbers, so that the running sums are exact.
select step_members.*, if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(heaviest))) * 2147483648 as bigint)), 0) as length
from step_members
inner join heaviest using (pool_id)
where not is_recipient
order by pool_id, order_1, order_2, row_id;

create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp table step_spans as
select
    pool_id,
    cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id;

-- Step "rent", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [2117565555, 1706341612]) as shuffle,
        sqlimpute_draw(row_id, [2891350651, 1245206493]) as draw
    from step_members
    where is_recipient
),
recipients as (
    select *, if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(max(weight) over (partition by pool_id)))) * 2147483648 as bigint)), 0) as length
    from drawn
),
zones as (
    select
        pool_id, cell_id, row_id, length, draw,
        cast(sum(length) over recipient_order as bigint) - length as starts_at,
        cast(sum(length) over (partition by pool_id) as bigint) as recipient_total
    from recipients
    window recipient_order as (partition by pool_id order by order_1, shuffle rows unbounded preceding)
),
points as (
    select
        pool_id, cell_id, row_id,
        -- A recipient of weight 0 has no zone, and draws from the whole line.
        if(length = 0, draw, (starts_at + draw * length) / recipient_total) as share,
        pool_starts_at + cast(floor(share * pool_length) as bigint) as point
    from zones
    inner join step_spans using (pool_id)
)
select points.row_id, points.cell_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at;

-- Step "rent", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(donor."_state_rent" = 'skipped', null, donor."rent") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "rent", weighted sequential hot deck: write the values.
update work_rows
set
    "rent" = coalesce(step_values.value_1, work_rows."rent"),
    "_state_rent" = if(step_values.value_1 is null, "_state_rent", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Step "rent", weighted sequential hot deck: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 2) is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 2) is false, 'skipped', 'reported')
where ((tenure = 2) is false) <> ("_state_rent" = 'skipped');

-- Put the changed columns and their flags beside the untouched ones, in the input's order.
-- Flags: 0 unchanged, 1 imputed, 2 set by a rule, 3 still missing.
create or replace temp view sqlimpute_rows as
select
    "serial",
    "region",
    "county",
    "tract",
    "_reported_weight" as "weight",
    "building",
    "age",
    "_reported_people" as "people",
    "_reported_adults" as "adults",
    "children",
    "tenure",
    "value",
    "tax",
    "rent",
    "heats",
    "fuel",
    "income",
    cast(case
            when "_state_age" = 'imputed' then 1
            when ("age" is null and "_state_age" in ('reported', 'edited')) then 3
            when ("_state_age" <> 'reported' and "age" is distinct from "_reported_age") then 2
            else 0
        end as tinyint) as "age_imp",
    cast(case
            when "_state_tenure" = 'imputed' then 1
            when ("tenure" is null and "_state_tenure" in ('reported', 'edited')) then 3
            when ("_state_tenure" <> 'reported' and "tenure" is distinct from "_reported_tenure") then 2
            else 0
        end as tinyint) as "tenure_imp",
    cast(case
            when "_state_value" = 'imputed' then 1
            when ("value" is null and "_state_value" in ('reported', 'edited')) then 3
            when ("_state_value" <> 'reported' and "value" is distinct from "_reported_value") then 2
            else 0
        end as tinyint) as "value_imp",
    cast(case
            when "_state_tax" = 'imputed' then 1
            when ("tax" is null and "_state_tax" in ('reported', 'edited')) then 3
            when ("_state_tax" <> 'reported' and "tax" is distinct from "_reported_tax") then 2
            else 0
        end as tinyint) as "tax_imp",
    cast(case
            when "_state_rent" = 'imputed' then 1
            when ("rent" is null and "_state_rent" in ('reported', 'edited')) then 3
            when ("_state_rent" <> 'reported' and "rent" is distinct from "_reported_rent") then 2
            else 0
        end as tinyint) as "rent_imp",
    cast(case
            when "_state_heats" = 'imputed' then 1
            when ("heats" is null and "_state_heats" in ('reported', 'edited')) then 3
            when ("_state_heats" <> 'reported' and "heats" is distinct from "_reported_heats") then 2
            else 0
        end as tinyint) as "heats_imp",
    cast(case
            when "_state_fuel" = 'imputed' then 1
            when ("fuel" is null and "_state_fuel" in ('reported', 'edited')) then 3
            when ("_state_fuel" <> 'reported' and "fuel" is distinct from "_reported_fuel") then 2
            else 0
        end as tinyint) as "fuel_imp",
    cast(case
            when "_state_income" = 'imputed' then 1
            when ("income" is null and "_state_income" in ('reported', 'edited')) then 3
            when ("_state_income" <> 'reported' and "income" is distinct from "_reported_income") then 2
            else 0
        end as tinyint) as "income_imp"
from work_rows;

-- The result.
create or replace temp table sqlimpute_result as
select * from sqlimpute_rows;
