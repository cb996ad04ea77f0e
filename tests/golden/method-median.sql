-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.

-- The settings that the statements below rely on.
set session preserve_insertion_order = true;
set session default_order = 'asc';
set session default_null_order = 'nulls_last';
set session default_collation = '';
set session integer_division = false;
set session ieee_floating_point_ops = true;
set session asof_loop_join_threshold = 0;

-- The input, as the statements below know it.
create or replace temp view sqlimpute_input as
select *
from sqlimpute_data;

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
    "id",
    "g",
    "x",
    "total",
    "y",
    "rest"
from sqlimpute_input;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
-- The input is in order of its id, so a row's position is its rank.
create or replace temp table work_rows as
with numbered as (
    select *, row_number() over () as _position from work_input
)
select
    _position as _row,
    numbered."id" as "id",
    numbered."g" as "g",
    numbered."x" as "_reported_x",
    numbered."total" as "_reported_total",
    numbered."y" as "y",
    numbered."y" as "_reported_y",
    cast('reported' as sqlimpute_state) as "_state_y",
    numbered."rest" as "_reported_rest",
    1e0 as _weight,
    _position
from numbered;

drop table work_input;

-- Step "median(y)", class median: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("y" is null or "_state_y" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_y" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("y" is null or "_state_y" = 'outside') as takes_1,
        "g" as class_1,
        "y" as amount,
        _weight as weight,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "median(y)", class median: form a pool of donors and recipients from each class.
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

-- Step "median(y)", class median: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.amount,
    step_roles.weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.class_1 is not distinct from step_cells.class_1
where step_cells.is_served;

-- Step "median(y)", class median: each pool's weighted median.
-- Where the weights split exactly in half, that is the mean of the two middle amounts.
create or replace temp table step_averages as
with donors as (
    select pool_id, amount, if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(max(weight) over (partition by pool_id)))) * 2147483648 as bigint)), 0) as length
    from step_members
    where not is_recipient
),
amounts as (
    select
        pool_id, amount,
        2 * sum(sum(length)) over (partition by pool_id order by amount) as twice_so_far,
        sum(sum(length)) over (partition by pool_id) as total,
        sum(count(*)) over (partition by pool_id) as slack
    from donors
    group by pool_id, amount
),
middles as (
    select pool_id, min(amount) filter (twice_so_far >= total - slack) as low, min(amount) filter (twice_so_far > total + slack) as high
    from amounts
    group by pool_id
)
select pool_id, if(isinf(low) and isinf(high), low, low / 2 + high / 2) as average
from middles;

-- Step "median(y)", class median: each recipient's value.
create or replace temp table step_matches as
select
    row_id, cell_id, cast(null as bigint) as donor_id, 'class median' as how, cast(null as double) as distance,
    average as computed, round(computed) as value_1
from step_members
inner join step_averages using (pool_id)
where is_recipient and computed is not null;

-- Step "median(y)", class median: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    coalesce(cast(step_matches.value_1 as BIGINT), donor."y") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "median(y)", class median: write the values.
update work_rows
set
    "y" = coalesce(step_values.value_1, work_rows."y"),
    "_state_y" = if(step_values.value_1 is null, "_state_y", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Put the changed columns and their flags beside the untouched ones, in the input's order.
-- Flags: 0 unchanged, 1 imputed, 2 set by a rule, 3 still missing.
create or replace temp view sqlimpute_rows as
select
    "id",
    "g",
    "_reported_x" as "x",
    "_reported_total" as "total",
    "y",
    "_reported_rest" as "rest",
    cast(case
            when "_state_y" = 'imputed' then 1
            when ("y" is null and "_state_y" in ('reported', 'edited')) then 3
            when ("_state_y" <> 'reported' and "y" is distinct from "_reported_y") then 2
            else 0
        end as tinyint) as "y_imp"
from work_rows;

-- The result.
create or replace temp table sqlimpute_result as
select * from sqlimpute_rows;
