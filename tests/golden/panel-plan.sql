-- Made by sqlimpute with seed 0.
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
    'budget.csv',
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = ',', quote = '"', escape = '"', comment = '',
    columns = {
        'case': 'varchar',
        'region': 'varchar',
        'tenure': 'varchar',
        'size': 'varchar',
        'food': 'varchar',
        'factor': 'varchar'
    }
);

-- The input's rows.
create or replace temp view sqlimpute_text as
select "case", "region", "tenure", "size", "food", "factor"
from sqlimpute_cells;

create or replace temp macro sqlimpute_words(cell) as
if(trim(cell) in (''), null, trim(cell));

create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in (''), null, trim(cell));

-- The input, with the types that all its rows allow.
create or replace temp view sqlimpute_input as
select
    cast(sqlimpute_cell("case") as BIGINT) as "case",
    sqlimpute_words("region") as "region",
    sqlimpute_words("tenure") as "tenure",
    cast(sqlimpute_cell("size") as BIGINT) as "size",
    cast(sqlimpute_cell("food") as BIGINT) as "food",
    cast(sqlimpute_cell("factor") as DOUBLE) as "factor"
from sqlimpute_text;

-- That was the donor file 'budget.csv'. Keep it under a name of its own.
create or replace temp table sqlimpute_donors_1 as
select * from sqlimpute_input;

drop view if exists temp.sqlimpute_cells;

drop view if exists temp.sqlimpute_input;

drop view if exists temp.sqlimpute_text;

-- The input's cells as they are written. Nothing is left to DuckDB's guesses.
create or replace temp view sqlimpute_cells as
select *
from read_csv(
    'panel.csv',
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = ',', quote = '"', escape = '"', comment = '',
    columns = {
        'household': 'varchar',
        'person': 'varchar',
        'wave': 'varchar',
        'role': 'varchar',
        'age': 'varchar',
        'region': 'varchar',
        'weight': 'varchar',
        'tenure': 'varchar',
        'rent': 'varchar',
        'education': 'varchar',
        'works': 'varchar',
        'pay': 'varchar'
    }
);

-- The input's rows.
create or replace temp view sqlimpute_text as
select "household", "person", "wave", "role", "age", "region", "weight", "tenure", "rent", "education", "works", "pay"
from sqlimpute_cells;

create or replace temp macro sqlimpute_words(cell) as
if(trim(cell) in (''), null, trim(cell));

create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in (''), null, trim(cell));

-- The input, with the types that all its rows allow.
create or replace temp view sqlimpute_input as
select
    cast(sqlimpute_cell("household") as BIGINT) as "household",
    cast(sqlimpute_cell("person") as BIGINT) as "person",
    cast(sqlimpute_cell("wave") as BIGINT) as "wave",
    sqlimpute_words("role") as "role",
    cast(sqlimpute_cell("age") as BIGINT) as "age",
    sqlimpute_words("region") as "region",
    cast(sqlimpute_cell("weight") as DOUBLE) as "weight",
    sqlimpute_words("tenure") as "tenure",
    cast(sqlimpute_cell("rent") as BIGINT) as "rent",
    sqlimpute_words("education") as "education",
    cast(sqlimpute_cell("works") as BIGINT) as "works",
    cast(sqlimpute_cell("pay") as BIGINT) as "pay"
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

-- Read the columns that the plan uses of the donor file.
create or replace temp table work_input as
select
    "case",
    "tenure",
    "size",
    "food",
    "factor"
from sqlimpute_donors_1;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
-- The input is in order of its id, so a row's position is its rank.
create or replace temp table work_rows as
with numbered as (
    select *, row_number() over () as _position from work_input
)
select
    _position as _row,
    numbered."case" as "case",
    numbered."tenure" as "tenure",
    numbered."size" as "size",
    numbered."food" as "food",
    if(isnan(numbered."factor"), null, numbered."factor") as "factor",
    cast(if(isnan(numbered."factor"), null, numbered."factor") as double) as _weight,
    _position
from numbered;

drop table work_input;

-- Those were the rows of the donor file 'budget.csv'.
alter table work_rows rename to work_donors_1;

-- Read the input.
create or replace temp table work_input as
select
    "household",
    "person",
    "wave",
    "role",
    "age",
    "region",
    "weight",
    "tenure",
    "rent",
    "education",
    "works",
    "pay"
from sqlimpute_input;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
create or replace temp table work_rows as
with numbered as (
    select *, row_number() over () as _position from work_input
)
select
    row_number() over (order by "person", "wave") as _row,
    numbered."household" as "household",
    numbered."person" as "person",
    numbered."wave" as "wave",
    numbered."role" as "role",
    numbered."age" as "age",
    numbered."region" as "_reported_region",
    if(isnan(numbered."weight"), null, numbered."weight") as "weight",
    numbered."weight" as "_reported_weight",
    numbered."tenure" as "tenure",
    numbered."tenure" as "_reported_tenure",
    cast('reported' as sqlimpute_state) as "_state_tenure",
    numbered."rent" as "rent",
    numbered."rent" as "_reported_rent",
    cast('reported' as sqlimpute_state) as "_state_rent",
    numbered."education" as "education",
    numbered."education" as "_reported_education",
    cast('reported' as sqlimpute_state) as "_state_education",
    numbered."works" as "works",
    numbered."works" as "_reported_works",
    cast('reported' as sqlimpute_state) as "_state_works",
    numbered."pay" as "pay",
    numbered."pay" as "_reported_pay",
    cast('reported' as sqlimpute_state) as "_state_pay",
    cast(null as BIGINT) as "size",
    cast('reported' as sqlimpute_state) as "_state_size",
    cast(null as BIGINT) as "head_age",
    cast('reported' as sqlimpute_state) as "_state_head_age",
    cast(null as BIGINT) as "last_works",
    cast('reported' as sqlimpute_state) as "_state_last_works",
    cast(null as BIGINT) as "last_pay",
    cast('reported' as sqlimpute_state) as "_state_last_pay",
    cast(null as BIGINT) as "household_pay",
    cast('reported' as sqlimpute_state) as "_state_household_pay",
    cast(null as BIGINT) as "food",
    cast('reported' as sqlimpute_state) as "_state_food",
    cast(if(isnan(numbered."weight"), null, numbered."weight") as double) as _weight,
    _position
from numbered
order by _row;

drop table work_input;

-- Before the first step: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Before the first step: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Before the first step: "works" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "works" = if((role <> 'child') is false, cast(null as BIGINT), "_reported_works"),
    "_state_works" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_works" = 'skipped');

-- Before the first step: "pay" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "pay" = if((role <> 'child' and works = 1) is false, cast(null as BIGINT), "_reported_pay"),
    "_state_pay" = if((role <> 'child' and works = 1) is false, 'skipped', 'reported')
where ((role <> 'child' and works = 1) is false) <> ("_state_pay" = 'skipped');

-- Cycle 1, step "the household", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "household",
        "wave",
        "age",
        "role",
        _row
    from work_rows
),
layer_1 as (
    select
        -- count_star()
        count_star() over whole_group as "_term_1",
        -- max(age) FILTER (WHERE ("role" = 'head'))
        max("age") filter ((("role" = 'head'))) over whole_group as "_term_2",
        *
    from layer_0
    window
        whole_group as (partition by "household", "wave"),
        in_order as (partition by "household", "wave" order by _row)
)
select
    "_term_1",
    "_term_2",
    _row
from layer_1;

-- Cycle 1, step "the household", edit: compute the new values.
create or replace temp table step_edits as
select
    "_term_1" as value_1,
    "_term_2" as value_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 1, step "the household", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."size" as changes_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."head_age" as changes_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 1, step "the household", edit: write the values.
update work_rows
set
    "size" = if(step_values.changes_1, step_values.value_1, work_rows."size"),
    "_state_size" = if(step_values.changes_1, 'edited', "_state_size"),
    "head_age" = if(step_values.changes_2, step_values.value_2, work_rows."head_age"),
    "_state_head_age" = if(step_values.changes_2, 'edited', "_state_head_age")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "own education", carrying: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        "wave" as period,
        cast("wave" as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Cycle 1, step "own education", carrying: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_education" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (role <> 'child') is not true then null -- wasn't asked
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') is true) as takes_1,
        "person" as strict_1,
        "wave" as period,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 1, step "own education", carrying: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, strict_1) as integer) as cell_id,
        role, strict_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1
)
select
    *,
    cast(dense_rank() over (order by strict_1) as integer) as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    1 as min_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    0 as classes_kept, false as allows_last_resort
from cells
window class as (partition by strict_1);

-- Cycle 1, step "own education", carrying: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.period,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
where step_cells.is_served;

-- Cycle 1, step "own education", carrying: each recipient takes from its unit's nearest earlier or later period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number rows unbounded preceding) as earlier,
        min(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number desc rows unbounded preceding) as later,
    from dated
),
recipients as (
    select
        *,
        if(later is null or period_number - earlier <= later - period_number, earlier, later) as nearest
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - nearest) as double) as distance
from recipients
inner join dated as donor on donor.pool_id = recipients.pool_id and donor.period_number = nearest;

-- Cycle 1, step "own education", carrying: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(donor."_state_education" = 'skipped', null, donor."education") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "own education", carrying: write the values.
update work_rows
set
    "education" = coalesce(step_values.value_1, work_rows."education"),
    "_state_education" = if(step_values.value_1 is null, "_state_education", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "own education", carrying: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 1, step "other education", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_education" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (role <> 'child') is not true then null -- wasn't asked
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') is true) as takes_1,
        (age // 20) as class_1,
        list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) as order_1,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 1, step "other education", weighted sequential hot deck: form a pool of donors and recipients from each class.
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

-- Cycle 1, step "other education", weighted sequential hot deck: the rows of each pool.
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
where step_cells.is_served;

-- Cycle 1, step "other education", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 1, step "other education", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [2264587610, 3006885797]) as shuffle,
        sqlimpute_draw(row_id, [1722789895, 512020704]) as draw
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

-- Cycle 1, step "other education", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(donor."_state_education" = 'skipped', null, donor."education") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "other education", weighted sequential hot deck: write the values.
update work_rows
set
    "education" = coalesce(step_values.value_1, work_rows."education"),
    "_state_education" = if(step_values.value_1 is null, "_state_education", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "other education", weighted sequential hot deck: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 1, step "last wave", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "wave",
        "person",
        "works", "_reported_works", "_state_works",
        "pay", "_reported_pay", "_state_pay",
        _row
    from work_rows
),
layer_1 as (
    select
        -- lag(wave)
        lag("wave") over in_order as "_term_1",
        -- lag(works)
        lag("works") over in_order as "_term_2",
        -- lag(pay)
        lag("pay") over in_order as "_term_3",
        *
    from layer_0
    window
        whole_group as (partition by "person"),
        in_order as (partition by "person" order by "wave", _row)
)
select
    "_term_1",
    "_term_2",
    "_term_3",
    _row
from layer_1;

-- Cycle 1, step "last wave", edit: compute the new values.
create or replace temp table step_edits as
select
    ("if"((_term_1 = (wave - 1)), _term_2, NULL)) as value_1,
    ("if"((_term_1 = (wave - 1)), _term_3, NULL)) as value_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 1, step "last wave", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."last_works" as changes_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."last_pay" as changes_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 1, step "last wave", edit: write the values.
update work_rows
set
    "last_works" = if(step_values.changes_1, step_values.value_1, work_rows."last_works"),
    "_state_last_works" = if(step_values.changes_1, 'edited', "_state_last_works"),
    "last_pay" = if(step_values.changes_2, step_values.value_2, work_rows."last_pay"),
    "_state_last_pay" = if(step_values.changes_2, 'edited', "_state_last_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "work and pay", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') then step_role 'recipient' -- lacks a value
            when ("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') or ("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_works" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_pay" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') is true) as takes_1,
        (("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') and (role <> 'child' and works = 1) is not false) as takes_2,
        -- Does a recipient need, and is a donor, a row where "works" is asked?
        if(
            _role = 'recipient',
            (role <> 'child') is true and (("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') is true) or (role <> 'child') is null and "_state_works" in ('reported', 'edited') and "works" is not null,
            (role <> 'child') is true
        ) as need_1,
        -- Does a recipient need, and is a donor, a row where "pay" is asked?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is true and (("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') and (role <> 'child' and works = 1) is not false) or (role <> 'child' and works = 1) is null and "_state_pay" in ('reported', 'edited') and "pay" is not null,
            (role <> 'child' and works = 1) is true
        ) as need_2,
        -- Does a recipient need, and is a donor, a row where (("role" != 'child'))?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is null and (("role" != 'child')) is true,
            (("role" != 'child')) is true
        ) as need_3,
        -- Does a recipient need, and is a donor, a row where ((works = 1))?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is null and ((works = 1)) is true,
            ((works = 1)) is true
        ) as need_4,
        "works" as order_1,
        "pay" as order_2,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 1, step "work and pay", weighted sequential hot deck: the tree, grown on 2,619 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1. A node that holds no recipient needn't be split.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "age" < 19.5 then 2
    when "age" >= 65.5 then case
        when "last_works" >= 0.5 then case
            when "last_pay" >= 3100.0 then 31
            else 30
        end
        when "age" < 68.5 then case
            when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then 57
            else 56
        end
        else 29
    end
    when "last_works" < 0.5 then case
        when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then case
            when "age" < 45.5 then 50
            else 51
        end
        when "age" < 41.0 then case
            when "age" >= 32.5 then 97
            else 96
        end
        else 49
    end
    when "last_pay" >= 4005.0 then case
        when "last_pay" >= 5825.0 then case
            when "age" >= 46.5 then 111
            else 110
        end
        when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then case
            when "last_pay" >= 4550.0 then case
                when "last_pay" >= 5035.0 then 439
                else 438
            end
            else 218
        end
        when "last_pay" >= 4265.0 then 217
        else 216
    end
    when "last_pay" < 2375.0 then case
        when "last_pay" >= 1595.0 then 105
        else 104
    end
    when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 1.5 then case
        when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then case
            when "last_pay" < 3390.0 then 430
            when "age" < 37.5 then 862
            when "age" >= 63.5 then 1727
            when "last_works" is not null then 3453
            when "age" >= 59.5 then 6905
            when "age" >= 48.5 then 13809
            else 13808
        end
        when "last_pay" >= 2750.0 then case
            when "last_pay" >= 3715.0 then 859
            when "last_pay" >= 3535.0 then 1717
            else 1716
        end
        when "last_works" is not null then case
            when "last_pay" >= 2455.0 then 1715
            else 1714
        end
        when "age" >= 63.5 then 1713
        when "age" >= 50.5 then 3425
        when "age" < 32.5 then case
            when "age" < 27.5 then 13696
            else 13697
        end
        else 6849
    end
    when "last_pay" < 3675.0 then 212
    when "age" < 41.5 then case
        when "age" >= 37.5 then 853
        else 852
    end
    when "age" >= 59.5 then 855
    else 854
end as bigint) as leaf
from work_rows;

-- Cycle 1, step "work and pay", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 1, step "work and pay", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, leaf, need_1, need_2, need_3, need_4) as integer) as cell_id,
        role, leaf, need_1, need_2, need_3, need_4,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, leaf, need_1, need_2, need_3, need_4
),
widths as (
    select * from (
        values
            (0, 13, 0, false, 1)
    ) as widths ("width", "tree_depth", "classes_kept", "allows_last_resort", "min_donors")
),
widened as (
    select *
    from cells cross join widths
),
pools as (
    select cast(row_number() over (order by width, leaf, need_1, need_2, need_3, need_4) as integer) as pool_id, width, leaf, need_1, need_2, need_3, need_4
    from widened
    where role = 'recipient'
    group by width, leaf, need_1, need_2, need_3, need_4
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, widened.leaf as node, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.leaf is not distinct from pools.leaf
        and if(role = 'donor', widened.need_1 or not pools.need_1, widened.need_1 = pools.need_1)
        and if(role = 'donor', widened.need_2 or not pools.need_2, widened.need_2 = pools.need_2)
        and if(role = 'donor', widened.need_3 or not pools.need_3, widened.need_3 = pools.need_3)
        and if(role = 'donor', widened.need_4 or not pools.need_4, widened.need_4 = pools.need_4)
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
    cells.*, pool_id, width, node, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id);

-- Cycle 1, step "work and pay", weighted sequential hot deck: the rows of each pool.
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
    and step_roles.leaf is not distinct from step_cells.leaf
    and step_roles.need_1 = step_cells.need_1
    and step_roles.need_2 = step_cells.need_2
    and step_roles.need_3 = step_cells.need_3
    and step_roles.need_4 = step_cells.need_4
where step_cells.is_served;

-- Cycle 1, step "work and pay", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 1, step "work and pay", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [1676300016, 202031278]) as shuffle,
        sqlimpute_draw(row_id, [1726321833, 1018767762]) as draw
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

-- Cycle 1, step "work and pay", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, if(donor."_state_works" = 'skipped', null, donor."works"), null) as value_1,
    if(recipient.takes_2, if(donor."_state_pay" = 'skipped', null, donor."pay"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "work and pay", weighted sequential hot deck: write the values.
update work_rows
set
    "works" = coalesce(step_values.value_1, work_rows."works"),
    "_state_works" = if(step_values.value_1 is null, "_state_works", 'imputed'),
    "pay" = coalesce(step_values.value_2, work_rows."pay"),
    "_state_pay" = if(step_values.value_2 is null, "_state_pay", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "work and pay", weighted sequential hot deck: "works" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "works" = if((role <> 'child') is false, cast(null as BIGINT), "_reported_works"),
    "_state_works" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_works" = 'skipped');

-- Cycle 1, step "work and pay", weighted sequential hot deck: "pay" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "pay" = if((role <> 'child' and works = 1) is false, cast(null as BIGINT), "_reported_pay"),
    "_state_pay" = if((role <> 'child' and works = 1) is false, 'skipped', 'reported')
where ((role <> 'child' and works = 1) is false) <> ("_state_pay" = 'skipped');

-- Cycle 1, step "household pay", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "pay", "_reported_pay", "_state_pay",
        "household",
        "wave",
        _row
    from work_rows
),
layer_1 as (
    select
        -- sum(pay)
        cast(sum("pay") over whole_group as bigint) as "_term_1",
        if(bool_or("_state_pay" in ('imputed', 'amended')) over whole_group, 'amended', 'reported') as "_state__term_1",
        *
    from layer_0
    window
        whole_group as (partition by "household", "wave"),
        in_order as (partition by "household", "wave" order by _row)
)
select
    "_term_1", "_state__term_1",
    _row
from layer_1;

-- Cycle 1, step "household pay", edit: compute the new values.
create or replace temp table step_edits as
select
    (COALESCE(_term_1, 0)) as value_1,
    "_state__term_1" in ('imputed', 'amended') as follows_imputed_1,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 1, step "household pay", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."household_pay" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1;

-- Cycle 1, step "household pay", edit: write the values.
update work_rows
set
    "household_pay" = if(step_values.changes_1, step_values.value_1, work_rows."household_pay"),
    "_state_household_pay" = if(step_values.changes_1, step_values.state_1, "_state_household_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "own tenure", carrying: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        "wave" as period,
        cast("wave" as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Cycle 1, step "own tenure", carrying: who takes and who gives.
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
        "person" as strict_1,
        -- Does a recipient need, and is a donor, a row where "rent" is asked?
        if(
            _role = 'recipient',
            (tenure = 'rents') is null and "_state_rent" in ('reported', 'edited') and "rent" is not null,
            (tenure = 'rents') is true
        ) as need_1,
        "wave" as period,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 1, step "own tenure", carrying: form a pool of donors and recipients from each class.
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

-- Cycle 1, step "own tenure", carrying: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.period,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
    and step_roles.need_1 = step_cells.need_1
where step_cells.is_served;

-- Cycle 1, step "own tenure", carrying: each recipient takes from its unit's nearest earlier or later period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number rows unbounded preceding) as earlier,
        min(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number desc rows unbounded preceding) as later,
    from dated
),
recipients as (
    select
        *,
        if(later is null or period_number - earlier <= later - period_number, earlier, later) as nearest
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - nearest) as double) as distance
from recipients
inner join dated as donor on donor.pool_id = recipients.pool_id and donor.period_number = nearest;

-- Cycle 1, step "own tenure", carrying: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."tenure" as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "own tenure", carrying: write the values.
update work_rows
set
    "tenure" = coalesce(step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.value_1 is null, "_state_tenure", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "own tenure", carrying: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 1, step "housing", nearest donor: the groups by household, wave, and the value that each has. A reported one comes before an imputed one.
create or replace temp table work_groups_9 as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        if("_state_tenure" in ('outside', 'skipped'), null, "tenure") as value_1,
        if("tenure" is null or "_state_tenure" in ('outside', 'skipped'), null, _row) as known_1,
        if("tenure" is not null and "_state_tenure" in ('reported', 'edited'), _row, null) as reported_1,
        if("_state_rent" in ('outside', 'skipped'), null, "rent") as value_2,
        if("rent" is null or "_state_rent" in ('outside', 'skipped'), null, _row) as known_2,
        if("rent" is not null and "_state_rent" in ('reported', 'edited'), _row, null) as reported_2,
        _weight as weight,
        _row as row_id
    from work_rows
)
select
    key_1, key_2,
    coalesce(min(reported_1), min(known_1)) as giver_1,
    coalesce(arg_min(value_1, reported_1), arg_min(value_1, known_1)) as group_value_1,
    min(reported_1) is null as is_imputed_1,
    count(value_1) not in (0, count(*)) as is_partial_1,
    coalesce(min(value_1) <> max(value_1), false) as disagrees_1,
    coalesce(min(reported_2), min(known_2)) as giver_2,
    coalesce(arg_min(value_2, reported_2), arg_min(value_2, known_2)) as group_value_2,
    min(reported_2) is null as is_imputed_2,
    count(value_2) not in (0, count(*)) as is_partial_2,
    coalesce(min(value_2) <> max(value_2), false) as disagrees_2,
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
    min(row_id) as first_id
from members
cross join (select pow(2, floor(log2(greatest(max(_weight), 1e-250))) - 61) as unit from work_rows)
group by key_1, key_2;

-- Cycle 1, step "housing", nearest donor: a member that lacks a value gets its group's.
create or replace temp table step_values as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        ("tenure" is null or "_state_tenure" = 'outside') as lacks_1,
        ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') as lacks_2,
        _row as row_id
    from work_rows
)
select
    lacks_1 and giver_1 is not null as changes_1,
    group_value_1 as value_1,
    if(is_imputed_1, 'amended', 'edited') as state_1,
    giver_1,
    lacks_2 and giver_2 is not null as changes_2,
    group_value_2 as value_2,
    if(is_imputed_2, 'amended', 'edited') as state_2,
    giver_2,
    row_id
from members
inner join work_groups_9 using (key_1, key_2)
where lacks_1 and is_partial_1 or lacks_2 and is_partial_2;

-- Cycle 1, step "housing", nearest donor: write the values.
update work_rows
set
    "tenure" = if(step_values.changes_1, step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.changes_1, step_values.state_1, "_state_tenure"),
    "rent" = if(step_values.changes_2, step_values.value_2, work_rows."rent"),
    "_state_rent" = if(step_values.changes_2, step_values.state_2, "_state_rent")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 1, step "housing", nearest donor: each group stands as one row, that of its first member.
create or replace temp table work_group_rows_9 as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        (tenure = 'rents') is true and (("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 'rents') is not false) or (tenure = 'rents') is null and "_state_rent" in ('reported', 'edited') and "rent" is not null as need_1,
    from work_rows
),
-- A group needs of its donor what any of its members does.
needs as (
    select key_1, key_2, bool_or(need_1) as need_1
    from members
    group by key_1, key_2
)
select
    work_rows."household", work_rows."person", work_rows."wave", work_rows."role",
    work_rows."age", work_rows."tenure", work_rows."_reported_tenure", work_rows."_state_tenure",
    work_rows."rent", work_rows."_reported_rent", work_rows."_state_rent", work_rows."works",
    work_rows."_reported_works", work_rows."_state_works", work_rows."pay", work_rows."_reported_pay",
    work_rows."_state_pay", work_rows."size", work_rows."_state_size", work_rows."head_age",
    work_rows."_state_head_age", work_rows."household_pay", work_rows."_state_household_pay", work_rows._row,
    work_rows._position,
    listed.need_1 as _need_1,
    not (false or listed.disagrees_1 or listed.disagrees_2) as _members_agree,
    listed.mean_weight as _weight
from work_rows
inner join (select * from work_groups_9 inner join needs using (key_1, key_2)) as listed
    on listed.first_id = work_rows._row;

-- Cycle 1, step "housing", nearest donor: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("tenure" is null or "_state_tenure" = 'outside') then step_role 'recipient' -- lacks a value
            when ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') then step_role 'recipient' -- lacks a value
            when ("tenure" is null or "_state_tenure" = 'outside') or ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_tenure" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_rent" in ('imputed', 'amended') then null -- an imputed value is never given again
            when ((cast("household_pay" as double) is null) or (cast("size" as double) is null) or (cast("head_age" as double) is null)) then null -- lacks a column that donors need
            when (_members_agree) then step_role 'donor' -- meets donors
        end as _role,
        _row as row_id,
        ("tenure" is null or "_state_tenure" = 'outside') as takes_1,
        (("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 'rents') is not false) as takes_2,
        -- Does a recipient need, and is a donor, a row where "rent" is asked?
        if(
            _role = 'recipient',
            _need_1,
            (tenure = 'rents') is true
        ) as need_1,
        cast("household_pay" as double) as x_1,
        cast("size" as double) as x_2,
        cast("head_age" as double) as x_3,
    from work_group_rows_9 as work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 1, step "housing", nearest donor: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, need_1) as integer) as cell_id,
        role, need_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, need_1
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
    select cast(row_number() over (order by width, need_1) as integer) as pool_id, width, need_1
    from widened
    where role = 'recipient'
    group by width, need_1
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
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

-- Cycle 1, step "housing", nearest donor: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.x_1,
    step_roles.x_2,
    step_roles.x_3,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.need_1 = step_cells.need_1
where step_cells.is_served;

-- Cycle 1, step "housing", nearest donor: the recipients and donors of each subpool, with their coordinates.
create or replace temp table step_recipients as
select
    row_id, cell_id, 
    pool_id as subpool,
    x_1,
    x_2,
    x_3,
    greatest(1, 3 - bit_count(mask)) as present,
    cast('inf' as double) as bound
from (select *, (if(x_1 is null, 1, 0) + if(x_2 is null, 2, 0) + if(x_3 is null, 4, 0)) as mask from step_members where is_recipient);

create or replace temp table step_donors as
select
    pool_id as subpool,
    x_1,
    x_2,
    x_3,
    row_id
from step_members
where not is_recipient;

create or replace temp table step_matches (row_id bigint, cell_id bigint, donor_id bigint, how varchar, distance double);

-- Cycle 1, step "housing", nearest donor: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_donors where subpool in (select subpool from step_recipients);

-- Cycle 1, step "housing", nearest donor: the distance to each recipient's 3 nearest donors.
create or replace temp table step_recipients as
with pairs as (
    select
        recipient.row_id,
        unnest(range(least(donor.donors, 3))) as repeat,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 5.252100840336135e-05, abs(recipient.x_2 - donor.x_2) * 0.14285714285714285e0, abs(recipient.x_3 - donor.x_3) * 0.017857142857142856e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance <= recipient.bound
),
nearest as (
    select row_id, min(distance, 3) as least_distances from pairs group by row_id
)
select * from step_recipients inner join nearest using (row_id);

-- Cycle 1, step "housing", nearest donor: the distances at which a donor is a candidate.
create or replace temp table step_recipients as
with bands as (
    select
        * exclude (bound, least_distances),
        least_distances[1 + cast(floor(sqlimpute_draw(row_id, [3957428019, 3960376940]) * len(least_distances)) as integer)] as farthest
    from step_recipients
)
select
    *,
    sqlimpute_mix(row_id, [2249304370, 1284079003]) as row_key,
    farthest * 0.9999999999e0 as nearest,
    farthest * 1.0000000001e0 as bound
from bands;

-- Cycle 1, step "housing", nearest donor: each recipient draws uniformly among its candidates.
insert into step_matches
with candidates as (
    select
        recipient.row_id, recipient.cell_id, recipient.row_key, donor.node, donor.donors,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 5.252100840336135e-05, abs(recipient.x_2 - donor.x_2) * 0.14285714285714285e0, abs(recipient.x_3 - donor.x_3) * 0.017857142857142856e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance between recipient.nearest and recipient.bound
),
raced as (
    select *, -ln(sqlimpute_pair_draw(row_id, row_key, node)) / donors as finish from candidates
)
select row_id, cell_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by row_id, cell_id;

-- Cycle 1, step "housing", nearest donor: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."tenure", null) as value_1,
    if(recipient.takes_2, if(donor."_state_rent" = 'skipped', null, donor."rent"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_group_rows_9 as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "housing", nearest donor: write the values.
update work_group_rows_9 as work_rows
set
    "tenure" = coalesce(step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.value_1 is null, "_state_tenure", 'imputed'),
    "rent" = coalesce(step_values.value_2, work_rows."rent"),
    "_state_rent" = if(step_values.value_2 is null, "_state_rent", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "housing", nearest donor: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    select
stand_in."tenure" is distinct from work_rows."tenure" or stand_in."_state_tenure" is distinct from work_rows."_state_tenure" as _changes_1,
stand_in."tenure" as new_1_1, stand_in."_state_tenure" as new_1_2,
stand_in."rent" is distinct from work_rows."rent" or stand_in."_state_rent" is distinct from work_rows."_state_rent" as _changes_2,
stand_in."rent" as new_2_1, stand_in."_state_rent" as new_2_2,
        stand_in._row as changed_id
    from work_group_rows_9 as stand_in
    inner join work_rows on work_rows._row = stand_in._row
    where _changes_1 or _changes_2
),
members as (
    select row_id, first_id
    from (select "household" as key_1, "wave" as key_2, _row as row_id from work_rows)
    inner join work_groups_9 using (key_1, key_2)
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id;

update work_rows
set
    "tenure" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."tenure"),
    "_state_tenure" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_tenure"),
    "rent" = if(step_changed._changes_2, step_changed.new_2_1, work_rows."rent"),
    "_state_rent" = if(step_changed._changes_2, step_changed.new_2_2, work_rows."_state_rent")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_group_rows_9;

drop table work_groups_9;

-- Cycle 1, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 1, step "food", weighted sequential hot deck: the input's rows, and then those of the donor file 'budget.csv'.
create or replace temp table work_with_donors_10 as
select
    "household", "person", "wave", "tenure",
    "_reported_tenure", "_state_tenure", "size", "_state_size",
    "food", "_state_food", _row, _position,
    _weight, false as _is_from_donor_file
from work_rows
union all by name
select
    cast(donor."tenure" as VARCHAR) as "tenure",
    cast(donor."tenure" as VARCHAR) as "_reported_tenure",
    cast('reported' as sqlimpute_state) as "_state_tenure",
    cast(donor."size" as BIGINT) as "size",
    cast('reported' as sqlimpute_state) as "_state_size",
    cast(donor."food" as BIGINT) as "food",
    cast('reported' as sqlimpute_state) as "_state_food",
    2895 + donor._row as _row,
    cast(donor."case" as varchar) as _donor_id,
    donor._weight as _weight, true as _is_from_donor_file
from work_donors_1 as donor;

-- Cycle 1, step "food", weighted sequential hot deck: the groups by household, wave, and the value that each has. A reported one comes before an imputed one.
create or replace temp table work_groups_10 as
with members as (
    select
        _is_from_donor_file as key_1, if(_is_from_donor_file, cast(_row as varchar), cast("household" as varchar)) as key_2, if(_is_from_donor_file, cast(_row as varchar), cast("wave" as varchar)) as key_3, 
        if("_state_food" in ('outside', 'skipped'), null, "food") as value_1,
        if("food" is null or "_state_food" in ('outside', 'skipped'), null, _row) as known_1,
        if("food" is not null and "_state_food" in ('reported', 'edited'), _row, null) as reported_1,
        _weight as weight,
        _row as row_id
    from work_with_donors_10 as work_rows
)
select
    key_1, key_2, key_3,
    coalesce(min(reported_1), min(known_1)) as giver_1,
    coalesce(arg_min(value_1, reported_1), arg_min(value_1, known_1)) as group_value_1,
    min(reported_1) is null as is_imputed_1,
    count(value_1) not in (0, count(*)) as is_partial_1,
    coalesce(min(value_1) <> max(value_1), false) as disagrees_1,
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
    min(row_id) as first_id
from members
cross join (select pow(2, floor(log2(greatest(max(_weight), 1e-250))) - 61) as unit from work_with_donors_10)
group by key_1, key_2, key_3;

-- Cycle 1, step "food", weighted sequential hot deck: each group stands as one row, that of its first member.
create or replace temp table work_group_rows_10 as
select
    work_rows."household", work_rows."person", work_rows."wave", work_rows."tenure",
    work_rows."_reported_tenure", work_rows."_state_tenure", work_rows."size", work_rows."_state_size",
    work_rows."food", work_rows."_state_food", work_rows._row, work_rows._position,
    work_rows._is_from_donor_file, work_rows._donor_id,
    not (false or listed.disagrees_1) as _members_agree,
    listed.mean_weight as _weight
from work_with_donors_10 as work_rows
inner join work_groups_10 as listed
    on listed.first_id = work_rows._row;

-- Cycle 1, step "food", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when _is_from_donor_file and (("food" is null or "_state_food" = 'outside')) then null -- is in the donor file, and lacks a value
            when ("food" is null or "_state_food" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_food" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            when (_is_from_donor_file and _members_agree) then step_role 'donor' -- meets donors
        end as _role,
        _row as row_id,
        ("food" is null or "_state_food" = 'outside') as takes_1,
        (least(size, 5)) as class_1,
        "tenure" as class_2,
        "food" as order_1,
        _weight as weight,
    from work_group_rows_10 as work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 1, step "food", weighted sequential hot deck: form a pool of donors and recipients from each class.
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
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    2 as classes_kept, false as allows_last_resort
from cells
window class as (partition by class_1, class_2);

-- Cycle 1, step "food", weighted sequential hot deck: the rows of each pool.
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
where step_cells.is_served;

-- Cycle 1, step "food", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 1, step "food", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [2502145428, 3502714257]) as shuffle,
        sqlimpute_draw(row_id, [2169640650, 1812373729]) as draw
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

-- Cycle 1, step "food", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."food" as value_1,
    step_matches.row_id
from step_matches
left join work_group_rows_10 as donor on donor._row = step_matches.donor_id;

-- Cycle 1, step "food", weighted sequential hot deck: write the values.
update work_group_rows_10 as work_rows
set
    "food" = coalesce(step_values.value_1, work_rows."food"),
    "_state_food" = if(step_values.value_1 is null, "_state_food", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 1, step "food", weighted sequential hot deck: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    select
stand_in."food" is distinct from work_rows."food" or stand_in."_state_food" is distinct from work_rows."_state_food" as _changes_1,
stand_in."food" as new_1_1, stand_in."_state_food" as new_1_2,
        stand_in._row as changed_id
    from work_group_rows_10 as stand_in
    inner join work_with_donors_10 as work_rows on work_rows._row = stand_in._row
    where _changes_1
),
members as (
    select row_id, first_id
    from (select _is_from_donor_file as key_1, if(_is_from_donor_file, cast(_row as varchar), cast("household" as varchar)) as key_2, if(_is_from_donor_file, cast(_row as varchar), cast("wave" as varchar)) as key_3, _row as row_id from work_with_donors_10 as work_rows)
    inner join work_groups_10 using (key_1, key_2, key_3)
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id;

update work_with_donors_10 as work_rows
set
    "food" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."food"),
    "_state_food" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_food")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_group_rows_10;

drop table work_groups_10;

-- Cycle 1, step "food", weighted sequential hot deck: the values go to the input's rows.
create or replace temp table step_changed as
with changed as (
    select
stand_in."food" is distinct from work_rows."food" or stand_in."_state_food" is distinct from work_rows."_state_food" as _changes_1,
stand_in."food" as new_1_1, stand_in."_state_food" as new_1_2,
        stand_in._row as changed_id
    from work_with_donors_10 as stand_in
    inner join work_rows on work_rows._row = stand_in._row
    where _changes_1
)
select *, changed_id as row_id from changed;

update work_rows
set
    "food" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."food"),
    "_state_food" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_food")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_with_donors_10;

-- Cycle 1, step "last wave, as published", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "wave",
        "person",
        "works", "_reported_works", "_state_works",
        "pay", "_reported_pay", "_state_pay",
        _row
    from work_rows
),
layer_1 as (
    select
        -- lag(wave)
        lag("wave") over in_order as "_term_1",
        -- lag(works)
        lag("works") over in_order as "_term_2",
        if(lag("_state_works" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_2",
        -- lag(pay)
        lag("pay") over in_order as "_term_3",
        if(lag("_state_pay" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_3",
        *
    from layer_0
    window
        whole_group as (partition by "person"),
        in_order as (partition by "person" order by "wave", _row)
)
select
    "_term_1",
    "_term_2", "_state__term_2",
    "_term_3", "_state__term_3",
    _row
from layer_1;

-- Cycle 1, step "last wave, as published", edit: compute the new values.
create or replace temp table step_edits as
select
    ("if"((_term_1 = (wave - 1)), _term_2, NULL)) as value_1,
    case when ((_term_1 = (wave - 1))) then "_state__term_2" in ('imputed', 'amended') else false end as follows_imputed_1,
    ("if"((_term_1 = (wave - 1)), _term_3, NULL)) as value_2,
    case when ((_term_1 = (wave - 1))) then "_state__term_3" in ('imputed', 'amended') else false end as follows_imputed_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 1, step "last wave, as published", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."last_works" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."last_pay" as changes_2,
        if(step_edits.follows_imputed_2 and cast(step_edits.value_2 as BIGINT) is not null, 'amended', 'edited') as state_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 1, step "last wave, as published", edit: write the values.
update work_rows
set
    "last_works" = if(step_values.changes_1, step_values.value_1, work_rows."last_works"),
    "_state_last_works" = if(step_values.changes_1, step_values.state_1, "_state_last_works"),
    "last_pay" = if(step_values.changes_2, step_values.value_2, work_rows."last_pay"),
    "_state_last_pay" = if(step_values.changes_2, step_values.state_2, "_state_last_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "the household", edit: go back to the reported values.
update work_rows
set
    "size" = cast(null as BIGINT),
    "_state_size" = 'reported',
    "head_age" = cast(null as BIGINT),
    "_state_head_age" = 'reported'
where "_state_size" <> 'reported' or "_state_head_age" <> 'reported';

-- Cycle 2, step "the household", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "household",
        "wave",
        "age",
        "role",
        _row
    from work_rows
),
layer_1 as (
    select
        -- count_star()
        count_star() over whole_group as "_term_1",
        -- max(age) FILTER (WHERE ("role" = 'head'))
        max("age") filter ((("role" = 'head'))) over whole_group as "_term_2",
        *
    from layer_0
    window
        whole_group as (partition by "household", "wave"),
        in_order as (partition by "household", "wave" order by _row)
)
select
    "_term_1",
    "_term_2",
    _row
from layer_1;

-- Cycle 2, step "the household", edit: compute the new values.
create or replace temp table step_edits as
select
    "_term_1" as value_1,
    "_term_2" as value_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 2, step "the household", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."size" as changes_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."head_age" as changes_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 2, step "the household", edit: write the values.
update work_rows
set
    "size" = if(step_values.changes_1, step_values.value_1, work_rows."size"),
    "_state_size" = if(step_values.changes_1, 'edited', "_state_size"),
    "head_age" = if(step_values.changes_2, step_values.value_2, work_rows."head_age"),
    "_state_head_age" = if(step_values.changes_2, 'edited', "_state_head_age")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "own education", carrying: go back to the reported values.
update work_rows
set
    "education" = "_reported_education",
    "_state_education" = 'reported'
where "_state_education" <> 'reported';

-- Cycle 2, step "own education", carrying: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 2, step "own education", carrying: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        "wave" as period,
        cast("wave" as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Cycle 2, step "own education", carrying: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_education" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (role <> 'child') is not true then null -- wasn't asked
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') is true) as takes_1,
        "person" as strict_1,
        "wave" as period,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 2, step "own education", carrying: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, strict_1) as integer) as cell_id,
        role, strict_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1
)
select
    *,
    cast(dense_rank() over (order by strict_1) as integer) as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    1 as min_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    0 as classes_kept, false as allows_last_resort
from cells
window class as (partition by strict_1);

-- Cycle 2, step "own education", carrying: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.period,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
where step_cells.is_served;

-- Cycle 2, step "own education", carrying: each recipient takes from its unit's nearest earlier or later period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number rows unbounded preceding) as earlier,
        min(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number desc rows unbounded preceding) as later,
    from dated
),
recipients as (
    select
        *,
        if(later is null or period_number - earlier <= later - period_number, earlier, later) as nearest
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - nearest) as double) as distance
from recipients
inner join dated as donor on donor.pool_id = recipients.pool_id and donor.period_number = nearest;

-- Cycle 2, step "own education", carrying: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(donor."_state_education" = 'skipped', null, donor."education") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "own education", carrying: write the values.
update work_rows
set
    "education" = coalesce(step_values.value_1, work_rows."education"),
    "_state_education" = if(step_values.value_1 is null, "_state_education", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "own education", carrying: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 2, step "other education", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_education" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (role <> 'child') is not true then null -- wasn't asked
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') is true) as takes_1,
        (age // 20) as class_1,
        list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) as order_1,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 2, step "other education", weighted sequential hot deck: form a pool of donors and recipients from each class.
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

-- Cycle 2, step "other education", weighted sequential hot deck: the rows of each pool.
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
where step_cells.is_served;

-- Cycle 2, step "other education", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 2, step "other education", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [1909288809, 4255012079]) as shuffle,
        sqlimpute_draw(row_id, [4178642200, 1965769354]) as draw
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

-- Cycle 2, step "other education", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(donor."_state_education" = 'skipped', null, donor."education") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "other education", weighted sequential hot deck: write the values.
update work_rows
set
    "education" = coalesce(step_values.value_1, work_rows."education"),
    "_state_education" = if(step_values.value_1 is null, "_state_education", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "other education", weighted sequential hot deck: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 2, step "last wave", edit: go back to the reported values.
update work_rows
set
    "last_works" = cast(null as BIGINT),
    "_state_last_works" = 'reported',
    "last_pay" = cast(null as BIGINT),
    "_state_last_pay" = 'reported'
where "_state_last_works" <> 'reported' or "_state_last_pay" <> 'reported';

-- Cycle 2, step "last wave", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "wave",
        "person",
        "works", "_reported_works", "_state_works",
        "pay", "_reported_pay", "_state_pay",
        _row
    from work_rows
),
layer_1 as (
    select
        -- lag(wave)
        lag("wave") over in_order as "_term_1",
        -- lag(works)
        lag("works") over in_order as "_term_2",
        if(lag("_state_works" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_2",
        -- lag(pay)
        lag("pay") over in_order as "_term_3",
        if(lag("_state_pay" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_3",
        *
    from layer_0
    window
        whole_group as (partition by "person"),
        in_order as (partition by "person" order by "wave", _row)
)
select
    "_term_1",
    "_term_2", "_state__term_2",
    "_term_3", "_state__term_3",
    _row
from layer_1;

-- Cycle 2, step "last wave", edit: compute the new values.
create or replace temp table step_edits as
select
    ("if"((_term_1 = (wave - 1)), _term_2, NULL)) as value_1,
    case when ((_term_1 = (wave - 1))) then "_state__term_2" in ('imputed', 'amended') else false end as follows_imputed_1,
    ("if"((_term_1 = (wave - 1)), _term_3, NULL)) as value_2,
    case when ((_term_1 = (wave - 1))) then "_state__term_3" in ('imputed', 'amended') else false end as follows_imputed_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 2, step "last wave", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."last_works" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."last_pay" as changes_2,
        if(step_edits.follows_imputed_2 and cast(step_edits.value_2 as BIGINT) is not null, 'amended', 'edited') as state_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 2, step "last wave", edit: write the values.
update work_rows
set
    "last_works" = if(step_values.changes_1, step_values.value_1, work_rows."last_works"),
    "_state_last_works" = if(step_values.changes_1, step_values.state_1, "_state_last_works"),
    "last_pay" = if(step_values.changes_2, step_values.value_2, work_rows."last_pay"),
    "_state_last_pay" = if(step_values.changes_2, step_values.state_2, "_state_last_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "work and pay", weighted sequential hot deck: go back to the reported values.
update work_rows
set
    "works" = "_reported_works",
    "_state_works" = 'reported',
    "pay" = "_reported_pay",
    "_state_pay" = 'reported'
where "_state_works" <> 'reported' or "_state_pay" <> 'reported';

-- Cycle 2, step "work and pay", weighted sequential hot deck: "works" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "works" = if((role <> 'child') is false, cast(null as BIGINT), "_reported_works"),
    "_state_works" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_works" = 'skipped');

-- Cycle 2, step "work and pay", weighted sequential hot deck: "pay" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "pay" = if((role <> 'child' and works = 1) is false, cast(null as BIGINT), "_reported_pay"),
    "_state_pay" = if((role <> 'child' and works = 1) is false, 'skipped', 'reported')
where ((role <> 'child' and works = 1) is false) <> ("_state_pay" = 'skipped');

-- Cycle 2, step "work and pay", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') then step_role 'recipient' -- lacks a value
            when ("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') or ("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_works" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_pay" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') is true) as takes_1,
        (("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') and (role <> 'child' and works = 1) is not false) as takes_2,
        -- Does a recipient need, and is a donor, a row where "works" is asked?
        if(
            _role = 'recipient',
            (role <> 'child') is true and (("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') is true) or (role <> 'child') is null and "_state_works" in ('reported', 'edited') and "works" is not null,
            (role <> 'child') is true
        ) as need_1,
        -- Does a recipient need, and is a donor, a row where "pay" is asked?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is true and (("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') and (role <> 'child' and works = 1) is not false) or (role <> 'child' and works = 1) is null and "_state_pay" in ('reported', 'edited') and "pay" is not null,
            (role <> 'child' and works = 1) is true
        ) as need_2,
        -- Does a recipient need, and is a donor, a row where (("role" != 'child'))?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is null and (("role" != 'child')) is true,
            (("role" != 'child')) is true
        ) as need_3,
        -- Does a recipient need, and is a donor, a row where ((works = 1))?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is null and ((works = 1)) is true,
            ((works = 1)) is true
        ) as need_4,
        "works" as order_1,
        "pay" as order_2,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 2, step "work and pay", weighted sequential hot deck: the tree, grown on 2,619 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1. A node that holds no recipient needn't be split.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "age" < 19.5 then 2
    when "age" >= 65.5 then case
        when "last_pay" >= 1255.0 then case
            when "last_pay" >= 3905.0 then 31
            else 30
        end
        when "age" < 68.5 then case
            when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then 57
            else 56
        end
        else 29
    end
    when "last_works" < 0.5 then case
        when "age" >= 46.5 then case
            when "age" < 50.5 then 50
            when "age" >= 57.5 then case
                when "age" >= 62.5 then 207
                else 206
            end
            else 102
        end
        when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then 49
        when "age" < 29.5 then 96
        when "age" < 37.5 then 194
        when "age" >= 44.5 then 391
        when "age" < 41.0 then 780
        else 781
    end
    when "last_pay" >= 4005.0 then case
        when "last_pay" >= 6870.0 then 55
        when "last_pay" >= 5815.0 then case
            when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then 219
            else 218
        end
        when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then case
            when "last_pay" >= 4550.0 then case
                when "last_pay" >= 5035.0 then 871
                else 870
            end
            else 434
        end
        else 216
    end
    when "last_pay" < 2385.0 then case
        when "last_pay" >= 1745.0 then 105
        else 104
    end
    when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then case
        when "age" < 27.5 then 214
        when "last_pay" < 3425.0 then 430
        when "age" >= 63.5 then 863
        when "age" >= 56.5 then 1725
        when "age" >= 48.5 then 3449
        when "age" < 37.5 then 6896
        else 6897
    end
    when "last_pay" >= 2775.0 then case
        when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 1.5 then case
            when "last_pay" >= 3715.0 then 855
            when "last_pay" >= 3535.0 then 1709
            else 1708
        end
        when "last_pay" >= 3120.0 then 853
        else 852
    end
    when "age" >= 64.5 then 425
    when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 1.5 then case
        when "age" >= 50.5 then case
            when "last_pay" < 2625.0 then 3398
            else 3399
        end
        when "last_pay" < 2710.0 then 3396
        when "age" < 32.5 then case
            when "age" < 27.5 then 13588
            else 13589
        end
        else 6795
    end
    when "age" < 42.5 then case
        when "age" >= 36.5 then 3393
        else 3392
    end
    when "last_pay" >= 2525.0 then 3395
    else 3394
end as bigint) as leaf
from work_rows;

-- Cycle 2, step "work and pay", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 2, step "work and pay", weighted sequential hot deck: form the pools. A class that is short of donors is widened
-- through the widths below, for its own recipients only, until it has enough.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, leaf, need_1, need_2, need_3, need_4) as integer) as cell_id,
        role, leaf, need_1, need_2, need_3, need_4,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, leaf, need_1, need_2, need_3, need_4
),
widths as (
    select * from (
        values
            (0, 13, 0, false, 1),
            (1, 12, 0, false, 1),
            (2, 11, 0, false, 1),
            (3, 10, 0, false, 1),
            (4, 9, 0, false, 1),
            (5, 8, 0, false, 1),
            (6, 7, 0, false, 1),
            (7, 6, 0, false, 1),
            (8, 5, 0, false, 1),
            (9, 4, 0, false, 1),
            (10, 3, 0, false, 1),
            (11, 2, 0, false, 1),
            (12, 1, 0, false, 1),
            (13, 0, 0, false, 1)
    ) as widths ("width", "tree_depth", "classes_kept", "allows_last_resort", "min_donors")
),
widened as (
    select * replace (
        -- A node's parent is half its number.
        leaf >> greatest(0, (length(bin(leaf)) - 1) - tree_depth) as leaf
    )
    from cells cross join widths
),
pools as (
    select cast(row_number() over (order by width, leaf, need_1, need_2, need_3, need_4) as integer) as pool_id, width, leaf, need_1, need_2, need_3, need_4
    from widened
    where role = 'recipient'
    group by width, leaf, need_1, need_2, need_3, need_4
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, widened.leaf as node, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.leaf is not distinct from pools.leaf
        and if(role = 'donor', widened.need_1 or not pools.need_1, widened.need_1 = pools.need_1)
        and if(role = 'donor', widened.need_2 or not pools.need_2, widened.need_2 = pools.need_2)
        and if(role = 'donor', widened.need_3 or not pools.need_3, widened.need_3 = pools.need_3)
        and if(role = 'donor', widened.need_4 or not pools.need_4, widened.need_4 = pools.need_4)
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
    cells.*, pool_id, width, node, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id);

-- Cycle 2, step "work and pay", weighted sequential hot deck: the rows of each pool.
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
    and step_roles.leaf is not distinct from step_cells.leaf
    and step_roles.need_1 = step_cells.need_1
    and step_roles.need_2 = step_cells.need_2
    and step_roles.need_3 = step_cells.need_3
    and step_roles.need_4 = step_cells.need_4
where step_cells.is_served;

-- Cycle 2, step "work and pay", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 2, step "work and pay", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [2148652151, 4059810406]) as shuffle,
        sqlimpute_draw(row_id, [831524578, 2979919980]) as draw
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

-- Cycle 2, step "work and pay", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, if(donor."_state_works" = 'skipped', null, donor."works"), null) as value_1,
    if(recipient.takes_2, if(donor."_state_pay" = 'skipped', null, donor."pay"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "work and pay", weighted sequential hot deck: write the values.
update work_rows
set
    "works" = coalesce(step_values.value_1, work_rows."works"),
    "_state_works" = if(step_values.value_1 is null, "_state_works", 'imputed'),
    "pay" = coalesce(step_values.value_2, work_rows."pay"),
    "_state_pay" = if(step_values.value_2 is null, "_state_pay", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "work and pay", weighted sequential hot deck: "works" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "works" = if((role <> 'child') is false, cast(null as BIGINT), "_reported_works"),
    "_state_works" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_works" = 'skipped');

-- Cycle 2, step "work and pay", weighted sequential hot deck: "pay" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "pay" = if((role <> 'child' and works = 1) is false, cast(null as BIGINT), "_reported_pay"),
    "_state_pay" = if((role <> 'child' and works = 1) is false, 'skipped', 'reported')
where ((role <> 'child' and works = 1) is false) <> ("_state_pay" = 'skipped');

-- Cycle 2, step "household pay", edit: go back to the reported values.
update work_rows
set
    "household_pay" = cast(null as BIGINT),
    "_state_household_pay" = 'reported'
where "_state_household_pay" <> 'reported';

-- Cycle 2, step "household pay", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "pay", "_reported_pay", "_state_pay",
        "household",
        "wave",
        _row
    from work_rows
),
layer_1 as (
    select
        -- sum(pay)
        cast(sum("pay") over whole_group as bigint) as "_term_1",
        if(bool_or("_state_pay" in ('imputed', 'amended')) over whole_group, 'amended', 'reported') as "_state__term_1",
        *
    from layer_0
    window
        whole_group as (partition by "household", "wave"),
        in_order as (partition by "household", "wave" order by _row)
)
select
    "_term_1", "_state__term_1",
    _row
from layer_1;

-- Cycle 2, step "household pay", edit: compute the new values.
create or replace temp table step_edits as
select
    (COALESCE(_term_1, 0)) as value_1,
    "_state__term_1" in ('imputed', 'amended') as follows_imputed_1,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 2, step "household pay", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."household_pay" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1;

-- Cycle 2, step "household pay", edit: write the values.
update work_rows
set
    "household_pay" = if(step_values.changes_1, step_values.value_1, work_rows."household_pay"),
    "_state_household_pay" = if(step_values.changes_1, step_values.state_1, "_state_household_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "own tenure", carrying: go back to the reported values.
update work_rows
set
    "tenure" = "_reported_tenure",
    "_state_tenure" = 'reported'
where "_state_tenure" <> 'reported';

-- Cycle 2, step "own tenure", carrying: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 2, step "own tenure", carrying: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        "wave" as period,
        cast("wave" as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Cycle 2, step "own tenure", carrying: who takes and who gives.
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
        "person" as strict_1,
        -- Does a recipient need, and is a donor, a row where "rent" is asked?
        if(
            _role = 'recipient',
            (tenure = 'rents') is null and "_state_rent" in ('reported', 'edited') and "rent" is not null,
            (tenure = 'rents') is true
        ) as need_1,
        "wave" as period,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 2, step "own tenure", carrying: form a pool of donors and recipients from each class.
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

-- Cycle 2, step "own tenure", carrying: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.period,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
    and step_roles.need_1 = step_cells.need_1
where step_cells.is_served;

-- Cycle 2, step "own tenure", carrying: each recipient takes from its unit's nearest earlier or later period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number rows unbounded preceding) as earlier,
        min(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number desc rows unbounded preceding) as later,
    from dated
),
recipients as (
    select
        *,
        if(later is null or period_number - earlier <= later - period_number, earlier, later) as nearest
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - nearest) as double) as distance
from recipients
inner join dated as donor on donor.pool_id = recipients.pool_id and donor.period_number = nearest;

-- Cycle 2, step "own tenure", carrying: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."tenure" as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "own tenure", carrying: write the values.
update work_rows
set
    "tenure" = coalesce(step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.value_1 is null, "_state_tenure", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "own tenure", carrying: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 2, step "housing", nearest donor: go back to the reported values.
update work_rows
set
    "rent" = "_reported_rent",
    "_state_rent" = 'reported'
where "_state_rent" <> 'reported';

-- Cycle 2, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 2, step "housing", nearest donor: the groups by household, wave, and the value that each has. A reported one comes before an imputed one.
create or replace temp table work_groups_19 as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        if("_state_tenure" in ('outside', 'skipped'), null, "tenure") as value_1,
        if("tenure" is null or "_state_tenure" in ('outside', 'skipped'), null, _row) as known_1,
        if("tenure" is not null and "_state_tenure" in ('reported', 'edited'), _row, null) as reported_1,
        if("_state_rent" in ('outside', 'skipped'), null, "rent") as value_2,
        if("rent" is null or "_state_rent" in ('outside', 'skipped'), null, _row) as known_2,
        if("rent" is not null and "_state_rent" in ('reported', 'edited'), _row, null) as reported_2,
        _weight as weight,
        _row as row_id
    from work_rows
)
select
    key_1, key_2,
    coalesce(min(reported_1), min(known_1)) as giver_1,
    coalesce(arg_min(value_1, reported_1), arg_min(value_1, known_1)) as group_value_1,
    min(reported_1) is null as is_imputed_1,
    count(value_1) not in (0, count(*)) as is_partial_1,
    coalesce(min(value_1) <> max(value_1), false) as disagrees_1,
    coalesce(min(reported_2), min(known_2)) as giver_2,
    coalesce(arg_min(value_2, reported_2), arg_min(value_2, known_2)) as group_value_2,
    min(reported_2) is null as is_imputed_2,
    count(value_2) not in (0, count(*)) as is_partial_2,
    coalesce(min(value_2) <> max(value_2), false) as disagrees_2,
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
    min(row_id) as first_id
from members
cross join (select pow(2, floor(log2(greatest(max(_weight), 1e-250))) - 61) as unit from work_rows)
group by key_1, key_2;

-- Cycle 2, step "housing", nearest donor: a member that lacks a value gets its group's.
create or replace temp table step_values as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        ("tenure" is null or "_state_tenure" = 'outside') as lacks_1,
        ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') as lacks_2,
        _row as row_id
    from work_rows
)
select
    lacks_1 and giver_1 is not null as changes_1,
    group_value_1 as value_1,
    if(is_imputed_1, 'amended', 'edited') as state_1,
    giver_1,
    lacks_2 and giver_2 is not null as changes_2,
    group_value_2 as value_2,
    if(is_imputed_2, 'amended', 'edited') as state_2,
    giver_2,
    row_id
from members
inner join work_groups_19 using (key_1, key_2)
where lacks_1 and is_partial_1 or lacks_2 and is_partial_2;

-- Cycle 2, step "housing", nearest donor: write the values.
update work_rows
set
    "tenure" = if(step_values.changes_1, step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.changes_1, step_values.state_1, "_state_tenure"),
    "rent" = if(step_values.changes_2, step_values.value_2, work_rows."rent"),
    "_state_rent" = if(step_values.changes_2, step_values.state_2, "_state_rent")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 2, step "housing", nearest donor: each group stands as one row, that of its first member.
create or replace temp table work_group_rows_19 as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        (tenure = 'rents') is true and (("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 'rents') is not false) or (tenure = 'rents') is null and "_state_rent" in ('reported', 'edited') and "rent" is not null as need_1,
    from work_rows
),
-- A group needs of its donor what any of its members does.
needs as (
    select key_1, key_2, bool_or(need_1) as need_1
    from members
    group by key_1, key_2
)
select
    work_rows."household", work_rows."person", work_rows."wave", work_rows."role",
    work_rows."age", work_rows."tenure", work_rows."_reported_tenure", work_rows."_state_tenure",
    work_rows."rent", work_rows."_reported_rent", work_rows."_state_rent", work_rows."works",
    work_rows."_reported_works", work_rows."_state_works", work_rows."pay", work_rows."_reported_pay",
    work_rows."_state_pay", work_rows."size", work_rows."_state_size", work_rows."head_age",
    work_rows."_state_head_age", work_rows."household_pay", work_rows."_state_household_pay", work_rows._row,
    work_rows._position,
    listed.need_1 as _need_1,
    not (false or listed.disagrees_1 or listed.disagrees_2) as _members_agree,
    listed.mean_weight as _weight
from work_rows
inner join (select * from work_groups_19 inner join needs using (key_1, key_2)) as listed
    on listed.first_id = work_rows._row;

-- Cycle 2, step "housing", nearest donor: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("tenure" is null or "_state_tenure" = 'outside') then step_role 'recipient' -- lacks a value
            when ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') then step_role 'recipient' -- lacks a value
            when ("tenure" is null or "_state_tenure" = 'outside') or ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_tenure" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_rent" in ('imputed', 'amended') then null -- an imputed value is never given again
            when ((cast("household_pay" as double) is null) or (cast("size" as double) is null) or (cast("head_age" as double) is null)) then null -- lacks a column that donors need
            when (_members_agree) then step_role 'donor' -- meets donors
        end as _role,
        _row as row_id,
        ("tenure" is null or "_state_tenure" = 'outside') as takes_1,
        (("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 'rents') is not false) as takes_2,
        -- Does a recipient need, and is a donor, a row where "rent" is asked?
        if(
            _role = 'recipient',
            _need_1,
            (tenure = 'rents') is true
        ) as need_1,
        cast("household_pay" as double) as x_1,
        cast("size" as double) as x_2,
        cast("head_age" as double) as x_3,
    from work_group_rows_19 as work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 2, step "housing", nearest donor: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, need_1) as integer) as cell_id,
        role, need_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, need_1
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
    select cast(row_number() over (order by width, need_1) as integer) as pool_id, width, need_1
    from widened
    where role = 'recipient'
    group by width, need_1
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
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

-- Cycle 2, step "housing", nearest donor: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.x_1,
    step_roles.x_2,
    step_roles.x_3,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.need_1 = step_cells.need_1
where step_cells.is_served;

-- Cycle 2, step "housing", nearest donor: the recipients and donors of each subpool, with their coordinates.
create or replace temp table step_recipients as
select
    row_id, cell_id, 
    pool_id as subpool,
    x_1,
    x_2,
    x_3,
    greatest(1, 3 - bit_count(mask)) as present,
    cast('inf' as double) as bound
from (select *, (if(x_1 is null, 1, 0) + if(x_2 is null, 2, 0) + if(x_3 is null, 4, 0)) as mask from step_members where is_recipient);

create or replace temp table step_donors as
select
    pool_id as subpool,
    x_1,
    x_2,
    x_3,
    row_id
from step_members
where not is_recipient;

create or replace temp table step_matches (row_id bigint, cell_id bigint, donor_id bigint, how varchar, distance double);

-- Cycle 2, step "housing", nearest donor: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_donors where subpool in (select subpool from step_recipients);

-- Cycle 2, step "housing", nearest donor: the distance to each recipient's 3 nearest donors.
create or replace temp table step_recipients as
with pairs as (
    select
        recipient.row_id,
        unnest(range(least(donor.donors, 3))) as repeat,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 5.14668039114771e-05, abs(recipient.x_2 - donor.x_2) * 0.14285714285714285e0, abs(recipient.x_3 - donor.x_3) * 0.017857142857142856e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance <= recipient.bound
),
nearest as (
    select row_id, min(distance, 3) as least_distances from pairs group by row_id
)
select * from step_recipients inner join nearest using (row_id);

-- Cycle 2, step "housing", nearest donor: the distances at which a donor is a candidate.
create or replace temp table step_recipients as
with bands as (
    select
        * exclude (bound, least_distances),
        least_distances[1 + cast(floor(sqlimpute_draw(row_id, [4088241231, 4005720995]) * len(least_distances)) as integer)] as farthest
    from step_recipients
)
select
    *,
    sqlimpute_mix(row_id, [3863995684, 4258753650]) as row_key,
    farthest * 0.9999999999e0 as nearest,
    farthest * 1.0000000001e0 as bound
from bands;

-- Cycle 2, step "housing", nearest donor: each recipient draws uniformly among its candidates.
insert into step_matches
with candidates as (
    select
        recipient.row_id, recipient.cell_id, recipient.row_key, donor.node, donor.donors,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 5.14668039114771e-05, abs(recipient.x_2 - donor.x_2) * 0.14285714285714285e0, abs(recipient.x_3 - donor.x_3) * 0.017857142857142856e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance between recipient.nearest and recipient.bound
),
raced as (
    select *, -ln(sqlimpute_pair_draw(row_id, row_key, node)) / donors as finish from candidates
)
select row_id, cell_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by row_id, cell_id;

-- Cycle 2, step "housing", nearest donor: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."tenure", null) as value_1,
    if(recipient.takes_2, if(donor."_state_rent" = 'skipped', null, donor."rent"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_group_rows_19 as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "housing", nearest donor: write the values.
update work_group_rows_19 as work_rows
set
    "tenure" = coalesce(step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.value_1 is null, "_state_tenure", 'imputed'),
    "rent" = coalesce(step_values.value_2, work_rows."rent"),
    "_state_rent" = if(step_values.value_2 is null, "_state_rent", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "housing", nearest donor: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    select
stand_in."tenure" is distinct from work_rows."tenure" or stand_in."_state_tenure" is distinct from work_rows."_state_tenure" as _changes_1,
stand_in."tenure" as new_1_1, stand_in."_state_tenure" as new_1_2,
stand_in."rent" is distinct from work_rows."rent" or stand_in."_state_rent" is distinct from work_rows."_state_rent" as _changes_2,
stand_in."rent" as new_2_1, stand_in."_state_rent" as new_2_2,
        stand_in._row as changed_id
    from work_group_rows_19 as stand_in
    inner join work_rows on work_rows._row = stand_in._row
    where _changes_1 or _changes_2
),
members as (
    select row_id, first_id
    from (select "household" as key_1, "wave" as key_2, _row as row_id from work_rows)
    inner join work_groups_19 using (key_1, key_2)
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id;

update work_rows
set
    "tenure" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."tenure"),
    "_state_tenure" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_tenure"),
    "rent" = if(step_changed._changes_2, step_changed.new_2_1, work_rows."rent"),
    "_state_rent" = if(step_changed._changes_2, step_changed.new_2_2, work_rows."_state_rent")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_group_rows_19;

drop table work_groups_19;

-- Cycle 2, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 2, step "food", weighted sequential hot deck: go back to the reported values.
update work_rows
set
    "food" = cast(null as BIGINT),
    "_state_food" = 'reported'
where "_state_food" <> 'reported';

-- Cycle 2, step "food", weighted sequential hot deck: the input's rows, and then those of the donor file 'budget.csv'.
create or replace temp table work_with_donors_20 as
select
    "household", "person", "wave", "tenure",
    "_reported_tenure", "_state_tenure", "size", "_state_size",
    "food", "_state_food", _row, _position,
    _weight, false as _is_from_donor_file
from work_rows
union all by name
select
    cast(donor."tenure" as VARCHAR) as "tenure",
    cast(donor."tenure" as VARCHAR) as "_reported_tenure",
    cast('reported' as sqlimpute_state) as "_state_tenure",
    cast(donor."size" as BIGINT) as "size",
    cast('reported' as sqlimpute_state) as "_state_size",
    cast(donor."food" as BIGINT) as "food",
    cast('reported' as sqlimpute_state) as "_state_food",
    2895 + donor._row as _row,
    cast(donor."case" as varchar) as _donor_id,
    donor._weight as _weight, true as _is_from_donor_file
from work_donors_1 as donor;

-- Cycle 2, step "food", weighted sequential hot deck: the groups by household, wave, and the value that each has. A reported one comes before an imputed one.
create or replace temp table work_groups_20 as
with members as (
    select
        _is_from_donor_file as key_1, if(_is_from_donor_file, cast(_row as varchar), cast("household" as varchar)) as key_2, if(_is_from_donor_file, cast(_row as varchar), cast("wave" as varchar)) as key_3, 
        if("_state_food" in ('outside', 'skipped'), null, "food") as value_1,
        if("food" is null or "_state_food" in ('outside', 'skipped'), null, _row) as known_1,
        if("food" is not null and "_state_food" in ('reported', 'edited'), _row, null) as reported_1,
        _weight as weight,
        _row as row_id
    from work_with_donors_20 as work_rows
)
select
    key_1, key_2, key_3,
    coalesce(min(reported_1), min(known_1)) as giver_1,
    coalesce(arg_min(value_1, reported_1), arg_min(value_1, known_1)) as group_value_1,
    min(reported_1) is null as is_imputed_1,
    count(value_1) not in (0, count(*)) as is_partial_1,
    coalesce(min(value_1) <> max(value_1), false) as disagrees_1,
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
    min(row_id) as first_id
from members
cross join (select pow(2, floor(log2(greatest(max(_weight), 1e-250))) - 61) as unit from work_with_donors_20)
group by key_1, key_2, key_3;

-- Cycle 2, step "food", weighted sequential hot deck: each group stands as one row, that of its first member.
create or replace temp table work_group_rows_20 as
select
    work_rows."household", work_rows."person", work_rows."wave", work_rows."tenure",
    work_rows."_reported_tenure", work_rows."_state_tenure", work_rows."size", work_rows."_state_size",
    work_rows."food", work_rows."_state_food", work_rows._row, work_rows._position,
    work_rows._is_from_donor_file, work_rows._donor_id,
    not (false or listed.disagrees_1) as _members_agree,
    listed.mean_weight as _weight
from work_with_donors_20 as work_rows
inner join work_groups_20 as listed
    on listed.first_id = work_rows._row;

-- Cycle 2, step "food", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when _is_from_donor_file and (("food" is null or "_state_food" = 'outside')) then null -- is in the donor file, and lacks a value
            when ("food" is null or "_state_food" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_food" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            when (_is_from_donor_file and _members_agree) then step_role 'donor' -- meets donors
        end as _role,
        _row as row_id,
        ("food" is null or "_state_food" = 'outside') as takes_1,
        (least(size, 5)) as class_1,
        "tenure" as class_2,
        "food" as order_1,
        _weight as weight,
    from work_group_rows_20 as work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 2, step "food", weighted sequential hot deck: form a pool of donors and recipients from each class.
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
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    2 as classes_kept, false as allows_last_resort
from cells
window class as (partition by class_1, class_2);

-- Cycle 2, step "food", weighted sequential hot deck: the rows of each pool.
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
where step_cells.is_served;

-- Cycle 2, step "food", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 2, step "food", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [2798148751, 283650375]) as shuffle,
        sqlimpute_draw(row_id, [1141860546, 3697568149]) as draw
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

-- Cycle 2, step "food", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."food" as value_1,
    step_matches.row_id
from step_matches
left join work_group_rows_20 as donor on donor._row = step_matches.donor_id;

-- Cycle 2, step "food", weighted sequential hot deck: write the values.
update work_group_rows_20 as work_rows
set
    "food" = coalesce(step_values.value_1, work_rows."food"),
    "_state_food" = if(step_values.value_1 is null, "_state_food", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 2, step "food", weighted sequential hot deck: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    select
stand_in."food" is distinct from work_rows."food" or stand_in."_state_food" is distinct from work_rows."_state_food" as _changes_1,
stand_in."food" as new_1_1, stand_in."_state_food" as new_1_2,
        stand_in._row as changed_id
    from work_group_rows_20 as stand_in
    inner join work_with_donors_20 as work_rows on work_rows._row = stand_in._row
    where _changes_1
),
members as (
    select row_id, first_id
    from (select _is_from_donor_file as key_1, if(_is_from_donor_file, cast(_row as varchar), cast("household" as varchar)) as key_2, if(_is_from_donor_file, cast(_row as varchar), cast("wave" as varchar)) as key_3, _row as row_id from work_with_donors_20 as work_rows)
    inner join work_groups_20 using (key_1, key_2, key_3)
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id;

update work_with_donors_20 as work_rows
set
    "food" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."food"),
    "_state_food" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_food")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_group_rows_20;

drop table work_groups_20;

-- Cycle 2, step "food", weighted sequential hot deck: the values go to the input's rows.
create or replace temp table step_changed as
with changed as (
    select
stand_in."food" is distinct from work_rows."food" or stand_in."_state_food" is distinct from work_rows."_state_food" as _changes_1,
stand_in."food" as new_1_1, stand_in."_state_food" as new_1_2,
        stand_in._row as changed_id
    from work_with_donors_20 as stand_in
    inner join work_rows on work_rows._row = stand_in._row
    where _changes_1
)
select *, changed_id as row_id from changed;

update work_rows
set
    "food" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."food"),
    "_state_food" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_food")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_with_donors_20;

-- Cycle 2, step "last wave, as published", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "wave",
        "person",
        "works", "_reported_works", "_state_works",
        "pay", "_reported_pay", "_state_pay",
        _row
    from work_rows
),
layer_1 as (
    select
        -- lag(wave)
        lag("wave") over in_order as "_term_1",
        -- lag(works)
        lag("works") over in_order as "_term_2",
        if(lag("_state_works" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_2",
        -- lag(pay)
        lag("pay") over in_order as "_term_3",
        if(lag("_state_pay" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_3",
        *
    from layer_0
    window
        whole_group as (partition by "person"),
        in_order as (partition by "person" order by "wave", _row)
)
select
    "_term_1",
    "_term_2", "_state__term_2",
    "_term_3", "_state__term_3",
    _row
from layer_1;

-- Cycle 2, step "last wave, as published", edit: compute the new values.
create or replace temp table step_edits as
select
    ("if"((_term_1 = (wave - 1)), _term_2, NULL)) as value_1,
    case when ((_term_1 = (wave - 1))) then "_state__term_2" in ('imputed', 'amended') else false end as follows_imputed_1,
    ("if"((_term_1 = (wave - 1)), _term_3, NULL)) as value_2,
    case when ((_term_1 = (wave - 1))) then "_state__term_3" in ('imputed', 'amended') else false end as follows_imputed_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 2, step "last wave, as published", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."last_works" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."last_pay" as changes_2,
        if(step_edits.follows_imputed_2 and cast(step_edits.value_2 as BIGINT) is not null, 'amended', 'edited') as state_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 2, step "last wave, as published", edit: write the values.
update work_rows
set
    "last_works" = if(step_values.changes_1, step_values.value_1, work_rows."last_works"),
    "_state_last_works" = if(step_values.changes_1, step_values.state_1, "_state_last_works"),
    "last_pay" = if(step_values.changes_2, step_values.value_2, work_rows."last_pay"),
    "_state_last_pay" = if(step_values.changes_2, step_values.state_2, "_state_last_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "the household", edit: go back to the reported values.
update work_rows
set
    "size" = cast(null as BIGINT),
    "_state_size" = 'reported',
    "head_age" = cast(null as BIGINT),
    "_state_head_age" = 'reported'
where "_state_size" <> 'reported' or "_state_head_age" <> 'reported';

-- Cycle 3, step "the household", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "household",
        "wave",
        "age",
        "role",
        _row
    from work_rows
),
layer_1 as (
    select
        -- count_star()
        count_star() over whole_group as "_term_1",
        -- max(age) FILTER (WHERE ("role" = 'head'))
        max("age") filter ((("role" = 'head'))) over whole_group as "_term_2",
        *
    from layer_0
    window
        whole_group as (partition by "household", "wave"),
        in_order as (partition by "household", "wave" order by _row)
)
select
    "_term_1",
    "_term_2",
    _row
from layer_1;

-- Cycle 3, step "the household", edit: compute the new values.
create or replace temp table step_edits as
select
    "_term_1" as value_1,
    "_term_2" as value_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 3, step "the household", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."size" as changes_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."head_age" as changes_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 3, step "the household", edit: write the values.
update work_rows
set
    "size" = if(step_values.changes_1, step_values.value_1, work_rows."size"),
    "_state_size" = if(step_values.changes_1, 'edited', "_state_size"),
    "head_age" = if(step_values.changes_2, step_values.value_2, work_rows."head_age"),
    "_state_head_age" = if(step_values.changes_2, 'edited', "_state_head_age")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "own education", carrying: go back to the reported values.
update work_rows
set
    "education" = "_reported_education",
    "_state_education" = 'reported'
where "_state_education" <> 'reported';

-- Cycle 3, step "own education", carrying: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 3, step "own education", carrying: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        "wave" as period,
        cast("wave" as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Cycle 3, step "own education", carrying: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_education" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (role <> 'child') is not true then null -- wasn't asked
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') is true) as takes_1,
        "person" as strict_1,
        "wave" as period,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 3, step "own education", carrying: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, strict_1) as integer) as cell_id,
        role, strict_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1
)
select
    *,
    cast(dense_rank() over (order by strict_1) as integer) as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    1 as min_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    0 as classes_kept, false as allows_last_resort
from cells
window class as (partition by strict_1);

-- Cycle 3, step "own education", carrying: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.period,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
where step_cells.is_served;

-- Cycle 3, step "own education", carrying: each recipient takes from its unit's nearest earlier or later period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number rows unbounded preceding) as earlier,
        min(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number desc rows unbounded preceding) as later,
    from dated
),
recipients as (
    select
        *,
        if(later is null or period_number - earlier <= later - period_number, earlier, later) as nearest
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - nearest) as double) as distance
from recipients
inner join dated as donor on donor.pool_id = recipients.pool_id and donor.period_number = nearest;

-- Cycle 3, step "own education", carrying: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(donor."_state_education" = 'skipped', null, donor."education") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 3, step "own education", carrying: write the values.
update work_rows
set
    "education" = coalesce(step_values.value_1, work_rows."education"),
    "_state_education" = if(step_values.value_1 is null, "_state_education", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "own education", carrying: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 3, step "other education", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_education" in ('imputed', 'amended') then null -- an imputed value is never given again
            when (role <> 'child') is not true then null -- wasn't asked
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("education" is null and "_state_education" <> 'skipped' or "_state_education" = 'outside') and (role <> 'child') is true) as takes_1,
        (age // 20) as class_1,
        list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) as order_1,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 3, step "other education", weighted sequential hot deck: form a pool of donors and recipients from each class.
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

-- Cycle 3, step "other education", weighted sequential hot deck: the rows of each pool.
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
where step_cells.is_served;

-- Cycle 3, step "other education", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 3, step "other education", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [2157752423, 1232175613]) as shuffle,
        sqlimpute_draw(row_id, [592757214, 1478428802]) as draw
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

-- Cycle 3, step "other education", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(donor."_state_education" = 'skipped', null, donor."education") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 3, step "other education", weighted sequential hot deck: write the values.
update work_rows
set
    "education" = coalesce(step_values.value_1, work_rows."education"),
    "_state_education" = if(step_values.value_1 is null, "_state_education", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "other education", weighted sequential hot deck: "education" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "education" = if((role <> 'child') is false, cast(null as VARCHAR), "_reported_education"),
    "_state_education" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_education" = 'skipped');

-- Cycle 3, step "last wave", edit: go back to the reported values.
update work_rows
set
    "last_works" = cast(null as BIGINT),
    "_state_last_works" = 'reported',
    "last_pay" = cast(null as BIGINT),
    "_state_last_pay" = 'reported'
where "_state_last_works" <> 'reported' or "_state_last_pay" <> 'reported';

-- Cycle 3, step "last wave", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "wave",
        "person",
        "works", "_reported_works", "_state_works",
        "pay", "_reported_pay", "_state_pay",
        _row
    from work_rows
),
layer_1 as (
    select
        -- lag(wave)
        lag("wave") over in_order as "_term_1",
        -- lag(works)
        lag("works") over in_order as "_term_2",
        if(lag("_state_works" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_2",
        -- lag(pay)
        lag("pay") over in_order as "_term_3",
        if(lag("_state_pay" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_3",
        *
    from layer_0
    window
        whole_group as (partition by "person"),
        in_order as (partition by "person" order by "wave", _row)
)
select
    "_term_1",
    "_term_2", "_state__term_2",
    "_term_3", "_state__term_3",
    _row
from layer_1;

-- Cycle 3, step "last wave", edit: compute the new values.
create or replace temp table step_edits as
select
    ("if"((_term_1 = (wave - 1)), _term_2, NULL)) as value_1,
    case when ((_term_1 = (wave - 1))) then "_state__term_2" in ('imputed', 'amended') else false end as follows_imputed_1,
    ("if"((_term_1 = (wave - 1)), _term_3, NULL)) as value_2,
    case when ((_term_1 = (wave - 1))) then "_state__term_3" in ('imputed', 'amended') else false end as follows_imputed_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 3, step "last wave", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."last_works" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."last_pay" as changes_2,
        if(step_edits.follows_imputed_2 and cast(step_edits.value_2 as BIGINT) is not null, 'amended', 'edited') as state_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 3, step "last wave", edit: write the values.
update work_rows
set
    "last_works" = if(step_values.changes_1, step_values.value_1, work_rows."last_works"),
    "_state_last_works" = if(step_values.changes_1, step_values.state_1, "_state_last_works"),
    "last_pay" = if(step_values.changes_2, step_values.value_2, work_rows."last_pay"),
    "_state_last_pay" = if(step_values.changes_2, step_values.state_2, "_state_last_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "work and pay", weighted sequential hot deck: go back to the reported values.
update work_rows
set
    "works" = "_reported_works",
    "_state_works" = 'reported',
    "pay" = "_reported_pay",
    "_state_pay" = 'reported'
where "_state_works" <> 'reported' or "_state_pay" <> 'reported';

-- Cycle 3, step "work and pay", weighted sequential hot deck: "works" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "works" = if((role <> 'child') is false, cast(null as BIGINT), "_reported_works"),
    "_state_works" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_works" = 'skipped');

-- Cycle 3, step "work and pay", weighted sequential hot deck: "pay" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "pay" = if((role <> 'child' and works = 1) is false, cast(null as BIGINT), "_reported_pay"),
    "_state_pay" = if((role <> 'child' and works = 1) is false, 'skipped', 'reported')
where ((role <> 'child' and works = 1) is false) <> ("_state_pay" = 'skipped');

-- Cycle 3, step "work and pay", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') then step_role 'recipient' -- lacks a value
            when ("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') then step_role 'recipient' -- lacks a value
            when ("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') or ("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_works" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_pay" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        (("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') is true) as takes_1,
        (("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') and (role <> 'child' and works = 1) is not false) as takes_2,
        -- Does a recipient need, and is a donor, a row where "works" is asked?
        if(
            _role = 'recipient',
            (role <> 'child') is true and (("works" is null and "_state_works" <> 'skipped' or "_state_works" = 'outside') and (role <> 'child') is true) or (role <> 'child') is null and "_state_works" in ('reported', 'edited') and "works" is not null,
            (role <> 'child') is true
        ) as need_1,
        -- Does a recipient need, and is a donor, a row where "pay" is asked?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is true and (("pay" is null and "_state_pay" <> 'skipped' or "_state_pay" = 'outside') and (role <> 'child' and works = 1) is not false) or (role <> 'child' and works = 1) is null and "_state_pay" in ('reported', 'edited') and "pay" is not null,
            (role <> 'child' and works = 1) is true
        ) as need_2,
        -- Does a recipient need, and is a donor, a row where (("role" != 'child'))?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is null and (("role" != 'child')) is true,
            (("role" != 'child')) is true
        ) as need_3,
        -- Does a recipient need, and is a donor, a row where ((works = 1))?
        if(
            _role = 'recipient',
            (role <> 'child' and works = 1) is null and ((works = 1)) is true,
            ((works = 1)) is true
        ) as need_4,
        "works" as order_1,
        "pay" as order_2,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 3, step "work and pay", weighted sequential hot deck: the tree, grown on 2,619 donors. The root is node 1, and the
-- children of node n are 2n and 2n + 1.
create or replace temp table step_leaves as
select _row as row_id, cast(case
    when "age" < 19.5 then 2
    when "age" >= 65.5 then case
        when "last_pay" >= 1255.0 then case
            when "last_pay" >= 3795.0 then 31
            else 30
        end
        when "age" < 68.5 then case
            when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then 57
            else 56
        end
        else 29
    end
    when "last_works" < 0.5 then case
        when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then case
            when "age" < 45.5 then 50
            else 51
        end
        when "age" < 41.0 then case
            when "age" >= 32.5 then 97
            else 96
        end
        else 49
    end
    when "last_pay" >= 4020.0 then case
        when "last_pay" >= 5825.0 then case
            when "age" < 32.5 then 110
            when "age" < 46.5 then 222
            else 223
        end
        when "age" >= 56.5 then case
            when "last_pay" >= 4485.0 then 219
            else 218
        end
        when "last_pay" >= 4860.0 then case
            when "age" < 40.5 then 434
            else 435
        end
        when "last_pay" >= 4725.0 then 433
        else 432
    end
    when "last_pay" < 2385.0 then case
        when "last_pay" >= 1645.0 then 105
        else 104
    end
    when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 2.5 then case
        when "last_pay" < 3465.0 then 214
        when "age" < 37.5 then 430
        when "last_pay" < 3990.0 then 862
        when "age" >= 63.5 then 1727
        when "age" < 48.5 then 3452
        when "age" >= 56.5 then 6907
        else 6906
    end
    when "last_pay" >= 2930.0 then case
        when "last_pay" >= 3725.0 then 427
        when "last_pay" >= 3535.0 then 853
        else 852
    end
    when "age" >= 64.5 then 425
    when list_position(cast(['basic', 'secondary', 'degree'] as VARCHAR[]), cast("education" as VARCHAR)) >= 1.5 then case
        when "last_works" is not null then 1699
        when "age" >= 50.5 then 3397
        when "age" < 32.5 then case
            when "age" < 27.5 then 13584
            else 13585
        end
        else 6793
    end
    when "age" < 42.5 then case
        when "age" >= 36.5 then 3393
        else 3392
    end
    when "last_pay" < 2850.0 then 3394
    else 3395
end as bigint) as leaf
from work_rows;

-- Cycle 3, step "work and pay", weighted sequential hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.row_id;

-- Cycle 3, step "work and pay", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, leaf, need_1, need_2, need_3, need_4) as integer) as cell_id,
        role, leaf, need_1, need_2, need_3, need_4,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, leaf, need_1, need_2, need_3, need_4
),
widths as (
    select * from (
        values
            (0, 13, 0, false, 1)
    ) as widths ("width", "tree_depth", "classes_kept", "allows_last_resort", "min_donors")
),
widened as (
    select *
    from cells cross join widths
),
pools as (
    select cast(row_number() over (order by width, leaf, need_1, need_2, need_3, need_4) as integer) as pool_id, width, leaf, need_1, need_2, need_3, need_4
    from widened
    where role = 'recipient'
    group by width, leaf, need_1, need_2, need_3, need_4
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, widened.leaf as node, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.leaf is not distinct from pools.leaf
        and if(role = 'donor', widened.need_1 or not pools.need_1, widened.need_1 = pools.need_1)
        and if(role = 'donor', widened.need_2 or not pools.need_2, widened.need_2 = pools.need_2)
        and if(role = 'donor', widened.need_3 or not pools.need_3, widened.need_3 = pools.need_3)
        and if(role = 'donor', widened.need_4 or not pools.need_4, widened.need_4 = pools.need_4)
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
    cells.*, pool_id, width, node, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id);

-- Cycle 3, step "work and pay", weighted sequential hot deck: the rows of each pool.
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
    and step_roles.leaf is not distinct from step_cells.leaf
    and step_roles.need_1 = step_cells.need_1
    and step_roles.need_2 = step_cells.need_2
    and step_roles.need_3 = step_cells.need_3
    and step_roles.need_4 = step_cells.need_4
where step_cells.is_served;

-- Cycle 3, step "work and pay", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 3, step "work and pay", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [2662147665, 1293006406]) as shuffle,
        sqlimpute_draw(row_id, [228694952, 745037181]) as draw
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

-- Cycle 3, step "work and pay", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, if(donor."_state_works" = 'skipped', null, donor."works"), null) as value_1,
    if(recipient.takes_2, if(donor."_state_pay" = 'skipped', null, donor."pay"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 3, step "work and pay", weighted sequential hot deck: write the values.
update work_rows
set
    "works" = coalesce(step_values.value_1, work_rows."works"),
    "_state_works" = if(step_values.value_1 is null, "_state_works", 'imputed'),
    "pay" = coalesce(step_values.value_2, work_rows."pay"),
    "_state_pay" = if(step_values.value_2 is null, "_state_pay", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "work and pay", weighted sequential hot deck: "works" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "works" = if((role <> 'child') is false, cast(null as BIGINT), "_reported_works"),
    "_state_works" = if((role <> 'child') is false, 'skipped', 'reported')
where ((role <> 'child') is false) <> ("_state_works" = 'skipped');

-- Cycle 3, step "work and pay", weighted sequential hot deck: "pay" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "pay" = if((role <> 'child' and works = 1) is false, cast(null as BIGINT), "_reported_pay"),
    "_state_pay" = if((role <> 'child' and works = 1) is false, 'skipped', 'reported')
where ((role <> 'child' and works = 1) is false) <> ("_state_pay" = 'skipped');

-- Cycle 3, step "household pay", edit: go back to the reported values.
update work_rows
set
    "household_pay" = cast(null as BIGINT),
    "_state_household_pay" = 'reported'
where "_state_household_pay" <> 'reported';

-- Cycle 3, step "household pay", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "pay", "_reported_pay", "_state_pay",
        "household",
        "wave",
        _row
    from work_rows
),
layer_1 as (
    select
        -- sum(pay)
        cast(sum("pay") over whole_group as bigint) as "_term_1",
        if(bool_or("_state_pay" in ('imputed', 'amended')) over whole_group, 'amended', 'reported') as "_state__term_1",
        *
    from layer_0
    window
        whole_group as (partition by "household", "wave"),
        in_order as (partition by "household", "wave" order by _row)
)
select
    "_term_1", "_state__term_1",
    _row
from layer_1;

-- Cycle 3, step "household pay", edit: compute the new values.
create or replace temp table step_edits as
select
    (COALESCE(_term_1, 0)) as value_1,
    "_state__term_1" in ('imputed', 'amended') as follows_imputed_1,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 3, step "household pay", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."household_pay" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1;

-- Cycle 3, step "household pay", edit: write the values.
update work_rows
set
    "household_pay" = if(step_values.changes_1, step_values.value_1, work_rows."household_pay"),
    "_state_household_pay" = if(step_values.changes_1, step_values.state_1, "_state_household_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "own tenure", carrying: go back to the reported values.
update work_rows
set
    "tenure" = "_reported_tenure",
    "_state_tenure" = 'reported'
where "_state_tenure" <> 'reported';

-- Cycle 3, step "own tenure", carrying: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 3, step "own tenure", carrying: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        "wave" as period,
        cast("wave" as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Cycle 3, step "own tenure", carrying: who takes and who gives.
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
        "person" as strict_1,
        -- Does a recipient need, and is a donor, a row where "rent" is asked?
        if(
            _role = 'recipient',
            (tenure = 'rents') is null and "_state_rent" in ('reported', 'edited') and "rent" is not null,
            (tenure = 'rents') is true
        ) as need_1,
        "wave" as period,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 3, step "own tenure", carrying: form a pool of donors and recipients from each class.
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

-- Cycle 3, step "own tenure", carrying: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.period,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
    and step_roles.need_1 = step_cells.need_1
where step_cells.is_served;

-- Cycle 3, step "own tenure", carrying: each recipient takes from its unit's nearest earlier or later period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number rows unbounded preceding) as earlier,
        min(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number desc rows unbounded preceding) as later,
    from dated
),
recipients as (
    select
        *,
        if(later is null or period_number - earlier <= later - period_number, earlier, later) as nearest
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - nearest) as double) as distance
from recipients
inner join dated as donor on donor.pool_id = recipients.pool_id and donor.period_number = nearest;

-- Cycle 3, step "own tenure", carrying: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."tenure" as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Cycle 3, step "own tenure", carrying: write the values.
update work_rows
set
    "tenure" = coalesce(step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.value_1 is null, "_state_tenure", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "own tenure", carrying: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 3, step "housing", nearest donor: go back to the reported values.
update work_rows
set
    "rent" = "_reported_rent",
    "_state_rent" = 'reported'
where "_state_rent" <> 'reported';

-- Cycle 3, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 3, step "housing", nearest donor: the groups by household, wave, and the value that each has. A reported one comes before an imputed one.
create or replace temp table work_groups_29 as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        if("_state_tenure" in ('outside', 'skipped'), null, "tenure") as value_1,
        if("tenure" is null or "_state_tenure" in ('outside', 'skipped'), null, _row) as known_1,
        if("tenure" is not null and "_state_tenure" in ('reported', 'edited'), _row, null) as reported_1,
        if("_state_rent" in ('outside', 'skipped'), null, "rent") as value_2,
        if("rent" is null or "_state_rent" in ('outside', 'skipped'), null, _row) as known_2,
        if("rent" is not null and "_state_rent" in ('reported', 'edited'), _row, null) as reported_2,
        _weight as weight,
        _row as row_id
    from work_rows
)
select
    key_1, key_2,
    coalesce(min(reported_1), min(known_1)) as giver_1,
    coalesce(arg_min(value_1, reported_1), arg_min(value_1, known_1)) as group_value_1,
    min(reported_1) is null as is_imputed_1,
    count(value_1) not in (0, count(*)) as is_partial_1,
    coalesce(min(value_1) <> max(value_1), false) as disagrees_1,
    coalesce(min(reported_2), min(known_2)) as giver_2,
    coalesce(arg_min(value_2, reported_2), arg_min(value_2, known_2)) as group_value_2,
    min(reported_2) is null as is_imputed_2,
    count(value_2) not in (0, count(*)) as is_partial_2,
    coalesce(min(value_2) <> max(value_2), false) as disagrees_2,
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
    min(row_id) as first_id
from members
cross join (select pow(2, floor(log2(greatest(max(_weight), 1e-250))) - 61) as unit from work_rows)
group by key_1, key_2;

-- Cycle 3, step "housing", nearest donor: a member that lacks a value gets its group's.
create or replace temp table step_values as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        ("tenure" is null or "_state_tenure" = 'outside') as lacks_1,
        ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') as lacks_2,
        _row as row_id
    from work_rows
)
select
    lacks_1 and giver_1 is not null as changes_1,
    group_value_1 as value_1,
    if(is_imputed_1, 'amended', 'edited') as state_1,
    giver_1,
    lacks_2 and giver_2 is not null as changes_2,
    group_value_2 as value_2,
    if(is_imputed_2, 'amended', 'edited') as state_2,
    giver_2,
    row_id
from members
inner join work_groups_29 using (key_1, key_2)
where lacks_1 and is_partial_1 or lacks_2 and is_partial_2;

-- Cycle 3, step "housing", nearest donor: write the values.
update work_rows
set
    "tenure" = if(step_values.changes_1, step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.changes_1, step_values.state_1, "_state_tenure"),
    "rent" = if(step_values.changes_2, step_values.value_2, work_rows."rent"),
    "_state_rent" = if(step_values.changes_2, step_values.state_2, "_state_rent")
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 3, step "housing", nearest donor: each group stands as one row, that of its first member.
create or replace temp table work_group_rows_29 as
with members as (
    select
        "household" as key_1, "wave" as key_2, 
        (tenure = 'rents') is true and (("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 'rents') is not false) or (tenure = 'rents') is null and "_state_rent" in ('reported', 'edited') and "rent" is not null as need_1,
    from work_rows
),
-- A group needs of its donor what any of its members does.
needs as (
    select key_1, key_2, bool_or(need_1) as need_1
    from members
    group by key_1, key_2
)
select
    work_rows."household", work_rows."person", work_rows."wave", work_rows."role",
    work_rows."age", work_rows."tenure", work_rows."_reported_tenure", work_rows."_state_tenure",
    work_rows."rent", work_rows."_reported_rent", work_rows."_state_rent", work_rows."works",
    work_rows."_reported_works", work_rows."_state_works", work_rows."pay", work_rows."_reported_pay",
    work_rows."_state_pay", work_rows."size", work_rows."_state_size", work_rows."head_age",
    work_rows."_state_head_age", work_rows."household_pay", work_rows."_state_household_pay", work_rows._row,
    work_rows._position,
    listed.need_1 as _need_1,
    not (false or listed.disagrees_1 or listed.disagrees_2) as _members_agree,
    listed.mean_weight as _weight
from work_rows
inner join (select * from work_groups_29 inner join needs using (key_1, key_2)) as listed
    on listed.first_id = work_rows._row;

-- Cycle 3, step "housing", nearest donor: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("tenure" is null or "_state_tenure" = 'outside') then step_role 'recipient' -- lacks a value
            when ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') then step_role 'recipient' -- lacks a value
            when ("tenure" is null or "_state_tenure" = 'outside') or ("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') then step_role 'undecided' -- lacks a value, and may have been asked for it
            when "_state_tenure" in ('imputed', 'amended') then null -- an imputed value is never given again
            when "_state_rent" in ('imputed', 'amended') then null -- an imputed value is never given again
            when ((cast("household_pay" as double) is null) or (cast("size" as double) is null) or (cast("head_age" as double) is null)) then null -- lacks a column that donors need
            when (_members_agree) then step_role 'donor' -- meets donors
        end as _role,
        _row as row_id,
        ("tenure" is null or "_state_tenure" = 'outside') as takes_1,
        (("rent" is null and "_state_rent" <> 'skipped' or "_state_rent" = 'outside') and (tenure = 'rents') is not false) as takes_2,
        -- Does a recipient need, and is a donor, a row where "rent" is asked?
        if(
            _role = 'recipient',
            _need_1,
            (tenure = 'rents') is true
        ) as need_1,
        cast("household_pay" as double) as x_1,
        cast("size" as double) as x_2,
        cast("head_age" as double) as x_3,
    from work_group_rows_29 as work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 3, step "housing", nearest donor: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, need_1) as integer) as cell_id,
        role, need_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, need_1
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
    select cast(row_number() over (order by width, need_1) as integer) as pool_id, width, need_1
    from widened
    where role = 'recipient'
    group by width, need_1
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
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

-- Cycle 3, step "housing", nearest donor: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.x_1,
    step_roles.x_2,
    step_roles.x_3,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.need_1 = step_cells.need_1
where step_cells.is_served;

-- Cycle 3, step "housing", nearest donor: the recipients and donors of each subpool, with their coordinates.
create or replace temp table step_recipients as
select
    row_id, cell_id, 
    pool_id as subpool,
    x_1,
    x_2,
    x_3,
    greatest(1, 3 - bit_count(mask)) as present,
    cast('inf' as double) as bound
from (select *, (if(x_1 is null, 1, 0) + if(x_2 is null, 2, 0) + if(x_3 is null, 4, 0)) as mask from step_members where is_recipient);

create or replace temp table step_donors as
select
    pool_id as subpool,
    x_1,
    x_2,
    x_3,
    row_id
from step_members
where not is_recipient;

create or replace temp table step_matches (row_id bigint, cell_id bigint, donor_id bigint, how varchar, distance double);

-- Cycle 3, step "housing", nearest donor: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_donors where subpool in (select subpool from step_recipients);

-- Cycle 3, step "housing", nearest donor: the distance to each recipient's 3 nearest donors.
create or replace temp table step_recipients as
with pairs as (
    select
        recipient.row_id,
        unnest(range(least(donor.donors, 3))) as repeat,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 5.449591280653951e-05, abs(recipient.x_2 - donor.x_2) * 0.14285714285714285e0, abs(recipient.x_3 - donor.x_3) * 0.017857142857142856e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance <= recipient.bound
),
nearest as (
    select row_id, min(distance, 3) as least_distances from pairs group by row_id
)
select * from step_recipients inner join nearest using (row_id);

-- Cycle 3, step "housing", nearest donor: the distances at which a donor is a candidate.
create or replace temp table step_recipients as
with bands as (
    select
        * exclude (bound, least_distances),
        least_distances[1 + cast(floor(sqlimpute_draw(row_id, [2207542560, 767694370]) * len(least_distances)) as integer)] as farthest
    from step_recipients
)
select
    *,
    sqlimpute_mix(row_id, [3671747176, 185625348]) as row_key,
    farthest * 0.9999999999e0 as nearest,
    farthest * 1.0000000001e0 as bound
from bands;

-- Cycle 3, step "housing", nearest donor: each recipient draws uniformly among its candidates.
insert into step_matches
with candidates as (
    select
        recipient.row_id, recipient.cell_id, recipient.row_key, donor.node, donor.donors,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 5.449591280653951e-05, abs(recipient.x_2 - donor.x_2) * 0.14285714285714285e0, abs(recipient.x_3 - donor.x_3) * 0.017857142857142856e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance between recipient.nearest and recipient.bound
),
raced as (
    select *, -ln(sqlimpute_pair_draw(row_id, row_key, node)) / donors as finish from candidates
)
select row_id, cell_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by row_id, cell_id;

-- Cycle 3, step "housing", nearest donor: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."tenure", null) as value_1,
    if(recipient.takes_2, if(donor."_state_rent" = 'skipped', null, donor."rent"), null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_group_rows_29 as donor on donor._row = step_matches.donor_id;

-- Cycle 3, step "housing", nearest donor: write the values.
update work_group_rows_29 as work_rows
set
    "tenure" = coalesce(step_values.value_1, work_rows."tenure"),
    "_state_tenure" = if(step_values.value_1 is null, "_state_tenure", 'imputed'),
    "rent" = coalesce(step_values.value_2, work_rows."rent"),
    "_state_rent" = if(step_values.value_2 is null, "_state_rent", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "housing", nearest donor: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    select
stand_in."tenure" is distinct from work_rows."tenure" or stand_in."_state_tenure" is distinct from work_rows."_state_tenure" as _changes_1,
stand_in."tenure" as new_1_1, stand_in."_state_tenure" as new_1_2,
stand_in."rent" is distinct from work_rows."rent" or stand_in."_state_rent" is distinct from work_rows."_state_rent" as _changes_2,
stand_in."rent" as new_2_1, stand_in."_state_rent" as new_2_2,
        stand_in._row as changed_id
    from work_group_rows_29 as stand_in
    inner join work_rows on work_rows._row = stand_in._row
    where _changes_1 or _changes_2
),
members as (
    select row_id, first_id
    from (select "household" as key_1, "wave" as key_2, _row as row_id from work_rows)
    inner join work_groups_29 using (key_1, key_2)
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id;

update work_rows
set
    "tenure" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."tenure"),
    "_state_tenure" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_tenure"),
    "rent" = if(step_changed._changes_2, step_changed.new_2_1, work_rows."rent"),
    "_state_rent" = if(step_changed._changes_2, step_changed.new_2_2, work_rows."_state_rent")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_group_rows_29;

drop table work_groups_29;

-- Cycle 3, step "housing", nearest donor: "rent" is skipped outside its universe, and comes back if a row re-enters it.
update work_rows
set
    "rent" = if((tenure = 'rents') is false, cast(null as BIGINT), "_reported_rent"),
    "_state_rent" = if((tenure = 'rents') is false, 'skipped', 'reported')
where ((tenure = 'rents') is false) <> ("_state_rent" = 'skipped');

-- Cycle 3, step "food", weighted sequential hot deck: go back to the reported values.
update work_rows
set
    "food" = cast(null as BIGINT),
    "_state_food" = 'reported'
where "_state_food" <> 'reported';

-- Cycle 3, step "food", weighted sequential hot deck: the input's rows, and then those of the donor file 'budget.csv'.
create or replace temp table work_with_donors_30 as
select
    "household", "person", "wave", "tenure",
    "_reported_tenure", "_state_tenure", "size", "_state_size",
    "food", "_state_food", _row, _position,
    _weight, false as _is_from_donor_file
from work_rows
union all by name
select
    cast(donor."tenure" as VARCHAR) as "tenure",
    cast(donor."tenure" as VARCHAR) as "_reported_tenure",
    cast('reported' as sqlimpute_state) as "_state_tenure",
    cast(donor."size" as BIGINT) as "size",
    cast('reported' as sqlimpute_state) as "_state_size",
    cast(donor."food" as BIGINT) as "food",
    cast('reported' as sqlimpute_state) as "_state_food",
    2895 + donor._row as _row,
    cast(donor."case" as varchar) as _donor_id,
    donor._weight as _weight, true as _is_from_donor_file
from work_donors_1 as donor;

-- Cycle 3, step "food", weighted sequential hot deck: the groups by household, wave, and the value that each has. A reported one comes before an imputed one.
create or replace temp table work_groups_30 as
with members as (
    select
        _is_from_donor_file as key_1, if(_is_from_donor_file, cast(_row as varchar), cast("household" as varchar)) as key_2, if(_is_from_donor_file, cast(_row as varchar), cast("wave" as varchar)) as key_3, 
        if("_state_food" in ('outside', 'skipped'), null, "food") as value_1,
        if("food" is null or "_state_food" in ('outside', 'skipped'), null, _row) as known_1,
        if("food" is not null and "_state_food" in ('reported', 'edited'), _row, null) as reported_1,
        _weight as weight,
        _row as row_id
    from work_with_donors_30 as work_rows
)
select
    key_1, key_2, key_3,
    coalesce(min(reported_1), min(known_1)) as giver_1,
    coalesce(arg_min(value_1, reported_1), arg_min(value_1, known_1)) as group_value_1,
    min(reported_1) is null as is_imputed_1,
    count(value_1) not in (0, count(*)) as is_partial_1,
    coalesce(min(value_1) <> max(value_1), false) as disagrees_1,
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
    min(row_id) as first_id
from members
cross join (select pow(2, floor(log2(greatest(max(_weight), 1e-250))) - 61) as unit from work_with_donors_30)
group by key_1, key_2, key_3;

-- Cycle 3, step "food", weighted sequential hot deck: each group stands as one row, that of its first member.
create or replace temp table work_group_rows_30 as
select
    work_rows."household", work_rows."person", work_rows."wave", work_rows."tenure",
    work_rows."_reported_tenure", work_rows."_state_tenure", work_rows."size", work_rows."_state_size",
    work_rows."food", work_rows."_state_food", work_rows._row, work_rows._position,
    work_rows._is_from_donor_file, work_rows._donor_id,
    not (false or listed.disagrees_1) as _members_agree,
    listed.mean_weight as _weight
from work_with_donors_30 as work_rows
inner join work_groups_30 as listed
    on listed.first_id = work_rows._row;

-- Cycle 3, step "food", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when _is_from_donor_file and (("food" is null or "_state_food" = 'outside')) then null -- is in the donor file, and lacks a value
            when ("food" is null or "_state_food" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_food" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            when (_is_from_donor_file and _members_agree) then step_role 'donor' -- meets donors
        end as _role,
        _row as row_id,
        ("food" is null or "_state_food" = 'outside') as takes_1,
        (least(size, 5)) as class_1,
        "tenure" as class_2,
        "food" as order_1,
        _weight as weight,
    from work_group_rows_30 as work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Cycle 3, step "food", weighted sequential hot deck: form a pool of donors and recipients from each class.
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
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    2 as classes_kept, false as allows_last_resort
from cells
window class as (partition by class_1, class_2);

-- Cycle 3, step "food", weighted sequential hot deck: the rows of each pool.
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
where step_cells.is_served;

-- Cycle 3, step "food", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Cycle 3, step "food", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [1444273583, 1238471712]) as shuffle,
        sqlimpute_draw(row_id, [161470652, 2542310033]) as draw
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

-- Cycle 3, step "food", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."food" as value_1,
    step_matches.row_id
from step_matches
left join work_group_rows_30 as donor on donor._row = step_matches.donor_id;

-- Cycle 3, step "food", weighted sequential hot deck: write the values.
update work_group_rows_30 as work_rows
set
    "food" = coalesce(step_values.value_1, work_rows."food"),
    "_state_food" = if(step_values.value_1 is null, "_state_food", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Cycle 3, step "food", weighted sequential hot deck: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    select
stand_in."food" is distinct from work_rows."food" or stand_in."_state_food" is distinct from work_rows."_state_food" as _changes_1,
stand_in."food" as new_1_1, stand_in."_state_food" as new_1_2,
        stand_in._row as changed_id
    from work_group_rows_30 as stand_in
    inner join work_with_donors_30 as work_rows on work_rows._row = stand_in._row
    where _changes_1
),
members as (
    select row_id, first_id
    from (select _is_from_donor_file as key_1, if(_is_from_donor_file, cast(_row as varchar), cast("household" as varchar)) as key_2, if(_is_from_donor_file, cast(_row as varchar), cast("wave" as varchar)) as key_3, _row as row_id from work_with_donors_30 as work_rows)
    inner join work_groups_30 using (key_1, key_2, key_3)
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id;

update work_with_donors_30 as work_rows
set
    "food" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."food"),
    "_state_food" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_food")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_group_rows_30;

drop table work_groups_30;

-- Cycle 3, step "food", weighted sequential hot deck: the values go to the input's rows.
create or replace temp table step_changed as
with changed as (
    select
stand_in."food" is distinct from work_rows."food" or stand_in."_state_food" is distinct from work_rows."_state_food" as _changes_1,
stand_in."food" as new_1_1, stand_in."_state_food" as new_1_2,
        stand_in._row as changed_id
    from work_with_donors_30 as stand_in
    inner join work_rows on work_rows._row = stand_in._row
    where _changes_1
)
select *, changed_id as row_id from changed;

update work_rows
set
    "food" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."food"),
    "_state_food" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_food")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_with_donors_30;

-- Cycle 3, step "last wave, as published", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "wave",
        "person",
        "works", "_reported_works", "_state_works",
        "pay", "_reported_pay", "_state_pay",
        _row
    from work_rows
),
layer_1 as (
    select
        -- lag(wave)
        lag("wave") over in_order as "_term_1",
        -- lag(works)
        lag("works") over in_order as "_term_2",
        if(lag("_state_works" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_2",
        -- lag(pay)
        lag("pay") over in_order as "_term_3",
        if(lag("_state_pay" in ('imputed', 'amended'), 1, false) over in_order, 'amended', 'reported') as "_state__term_3",
        *
    from layer_0
    window
        whole_group as (partition by "person"),
        in_order as (partition by "person" order by "wave", _row)
)
select
    "_term_1",
    "_term_2", "_state__term_2",
    "_term_3", "_state__term_3",
    _row
from layer_1;

-- Cycle 3, step "last wave, as published", edit: compute the new values.
create or replace temp table step_edits as
select
    ("if"((_term_1 = (wave - 1)), _term_2, NULL)) as value_1,
    case when ((_term_1 = (wave - 1))) then "_state__term_2" in ('imputed', 'amended') else false end as follows_imputed_1,
    ("if"((_term_1 = (wave - 1)), _term_3, NULL)) as value_2,
    case when ((_term_1 = (wave - 1))) then "_state__term_3" in ('imputed', 'amended') else false end as follows_imputed_2,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Cycle 3, step "last wave, as published", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."last_works" as changes_1,
        if(step_edits.follows_imputed_1 and cast(step_edits.value_1 as BIGINT) is not null, 'amended', 'edited') as state_1,
        cast(step_edits.value_2 as BIGINT) as value_2,
        cast(step_edits.value_2 as BIGINT) is distinct from work_rows."last_pay" as changes_2,
        if(step_edits.follows_imputed_2 and cast(step_edits.value_2 as BIGINT) is not null, 'amended', 'edited') as state_2,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1 or changes_2;

-- Cycle 3, step "last wave, as published", edit: write the values.
update work_rows
set
    "last_works" = if(step_values.changes_1, step_values.value_1, work_rows."last_works"),
    "_state_last_works" = if(step_values.changes_1, step_values.state_1, "_state_last_works"),
    "last_pay" = if(step_values.changes_2, step_values.value_2, work_rows."last_pay"),
    "_state_last_pay" = if(step_values.changes_2, step_values.state_2, "_state_last_pay")
from step_values
where step_values.row_id = work_rows._row;

-- Put the changed columns and their flags beside the untouched ones, in the input's order.
-- Flags: 0 unchanged, 1 imputed, 2 set by a rule, 3 still missing.
create or replace temp view sqlimpute_rows as
select
    "household",
    "person",
    "wave",
    "role",
    "age",
    "_reported_region" as "region",
    "_reported_weight" as "weight",
    "tenure",
    "rent",
    "education",
    "works",
    "pay",
    "size",
    "head_age",
    "last_works",
    "last_pay",
    "household_pay",
    "food",
    cast(case
            when "_state_tenure" = 'imputed' then 1
            when ("tenure" is null and "_state_tenure" in ('reported', 'edited')) then 3
            when ("_state_tenure" <> 'reported' and "tenure" is distinct from "_reported_tenure") then 2
            else 0
        end as tinyint) as "tenure_imp",
    cast(case
            when "_state_rent" = 'imputed' then 1
            when ("rent" is null and "_state_rent" in ('reported', 'edited')) then 3
            when ("_state_rent" <> 'reported' and "rent" is distinct from "_reported_rent") then 2
            else 0
        end as tinyint) as "rent_imp",
    cast(case
            when "_state_education" = 'imputed' then 1
            when ("education" is null and "_state_education" in ('reported', 'edited')) then 3
            when ("_state_education" <> 'reported' and "education" is distinct from "_reported_education") then 2
            else 0
        end as tinyint) as "education_imp",
    cast(case
            when "_state_works" = 'imputed' then 1
            when ("works" is null and "_state_works" in ('reported', 'edited')) then 3
            when ("_state_works" <> 'reported' and "works" is distinct from "_reported_works") then 2
            else 0
        end as tinyint) as "works_imp",
    cast(case
            when "_state_pay" = 'imputed' then 1
            when ("pay" is null and "_state_pay" in ('reported', 'edited')) then 3
            when ("_state_pay" <> 'reported' and "pay" is distinct from "_reported_pay") then 2
            else 0
        end as tinyint) as "pay_imp",
    cast(case
            when "_state_food" = 'imputed' then 1
            when ("food" is null and "_state_food" in ('reported', 'edited')) then 3
            when ("_state_food" <> 'reported' and "food" is distinct from cast(null as BIGINT)) then 2
            else 0
        end as tinyint) as "food_imp"
from work_rows order by _position;

-- The result.
create or replace temp table sqlimpute_result as
select * from sqlimpute_rows;
