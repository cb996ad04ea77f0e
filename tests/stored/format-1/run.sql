-- Made by sqlimpute 0.1.0 with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.

-- The settings that the statements below rely on.
set session preserve_insertion_order = true;
set session default_order = 'asc';
set session default_null_order = 'nulls_last';
set session default_collation = '';
set session integer_division = false;
set session ieee_floating_point_ops = true;
set session asof_loop_join_threshold = 0;

-- The input wasn't a file or a stored table, so a copy was saved with this script.
create or replace temp view sqlimpute_data as
select
    cast("id" as BIGINT) as "id",
    cast("y" as BIGINT) as "y"
from read_parquet('/surveys/audit/input.parquet', hive_partitioning = false);

-- The input, as the statements below know it.
create or replace temp view sqlimpute_input as
select *
from sqlimpute_data;

-- Where a value stands: as it came in (perhaps missing), filled in, set by a rule, filled in and
-- then amended by a rule, outside the universe of a step, or outside the universe of its own column.
create temp type sqlimpute_state as enum ('reported', 'imputed', 'edited', 'amended', 'outside', 'skipped');

-- Random draws depend on nothing but a row's rank by id and two keys made from the seed and the step.
-- This stirs 32 bits: fold the high ones in, then multiply.
create or replace temp macro sqlimpute_stir(bits, shift, factor) as
(xor(bits, bits >> shift) * factor) & 4294967295;

-- Mixes a number with each key in turn. Under the same keys, no two numbers give the same bits.
create or replace temp macro sqlimpute_mix(number, keys) as
list_reduce(
    cast(keys as ubigint[]),
    lambda bits, key: sqlimpute_stir(sqlimpute_stir(xor(bits, key), 16, 2146121005), 15, 2221713035),
    cast(number as ubigint)
);

-- A uniform number strictly between 0 and 1.
create or replace temp macro sqlimpute_draw(number, keys) as
(sqlimpute_mix(number, keys) + 0.5e0) / 4294967296;

-- The same for a pair of a row and a number. The row's own mixed bits key a stream over the numbers.
create or replace temp macro sqlimpute_pair_draw(row_id, row_key, number) as
(sqlimpute_stir(
    sqlimpute_stir(xor(sqlimpute_stir(xor(cast(number as ubigint), row_key), 16, 2146121005), cast(row_id as ubigint)), 15, 2221713035),
    16, 2146121005
) + 0.5e0) / 4294967296;

-- Copy the columns that the plan uses, with missing codes and NaN as NULL.
create or replace temp table work_rows as
with numbered as (
    select
        "id",
        "y",
        row_number() over () as _position
    from sqlimpute_input
)
select
    row_number() over (order by "id") as _row,
    numbered."id" as "id",
    numbered."y" as "y",
    numbered."y" as "_reported_y",
    cast('reported' as sqlimpute_state) as "_state_y",
    1e0 as _weight,
    _position
from numbered
order by _row;

-- Step "sequential(y)", sequential hot deck: who takes and who gives. Imputed values are never given again.
create or replace temp table step_roles as
with assigned as (
    select
        *,
        case
            when ("y" is null or "_state_y" = 'outside') then 'recipient'
            when "_state_y" = 'imputed' then null
            else 'donor'
        end as _role
    from work_rows
)
select
    _row as row_id,
    ("y" is null or "_state_y" = 'outside') as takes_1,
    cast(_role as enum ('donor', 'recipient', 'undecided', 'excluded')) as role
from assigned
where _role is not null;

-- Step "sequential(y)", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        row_number() over (order by role) as cell_id,
        role,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role
),
rungs (rung, classes_kept, allows_last_resort, min_donors) as (
    values
        (0, 0, false, 1)
),
widened as (
    select *
    from cells cross join rungs
),
pools as (
    select row_number() over (order by rung) as pool_id, rung
    from widened
    where role = 'recipient' or rung = 0
    group by rung
),
candidates as (
    select
        cell_id, role, pool_id, widened.rung, classes_kept, allows_last_resort, min_donors,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.rung = pools.rung
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select *
    from candidates
    where role = 'recipient'
    qualify row_number() over (
        partition by cell_id order by if(pool_donors >= min_donors, rung, null), rung desc
    ) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and (rung = 0 or pool_id in (select pool_id from choices))
)
select
    cells.*, pool_id, rung, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served
from cells
left join links using (cell_id);

-- Step "sequential(y)", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
where step_cells.is_served;

-- Step "sequential(y)", sequential hot deck: find the place in the deck that each row touches.
-- The deck is a ring of 4. A recipient reads the front and turns the ring forward;
-- a donor turns it back and writes the new front over the oldest value.
create or replace temp table step_places as
with moves as (
    select
        *,
        row_number() over file_order as position,
        sum(cast(is_recipient as integer)) over file_order as gets
    from step_members
    window file_order as (
        partition by pool_id order by row_id rows unbounded preceding
    )
),
counted as (
    select
        *,
        position - cast(gets as bigint) as puts,
        cast(gets as bigint) - puts - cast(is_recipient as integer) as front
    from moves
)
select
    pool_id, cell_id, row_id, is_recipient, position, puts,
    (front % 4 + 4) % 4 as place
from counted;

-- Step "sequential(y)", sequential hot deck: warm each deck with its first donors, repeated if there are too few.
create or replace temp table step_warm as
with first_donors as (
    select pool_id, row_id, puts - 1 as place, count(*) over (partition by pool_id) as donors
    from step_places
    where not is_recipient and puts <= 4
)
select pool_id, unnest(range(place, 4, donors)) as place, row_id as donor_id
from first_donors;

-- Step "sequential(y)", sequential hot deck: a recipient takes the last donor put at its place, or else what warming left there.
create or replace temp table step_matches as
with gets as (
    select * from step_places where is_recipient
),
puts as (
    select * from step_places where not is_recipient
),
taken as (
    select gets.*, coalesce(puts.row_id, step_warm.donor_id) as donor_id
    from gets
    asof left join puts
        on gets.pool_id = puts.pool_id and gets.place = puts.place and gets.position > puts.position
    left join step_warm
        on gets.pool_id = step_warm.pool_id and gets.place = step_warm.place
)
select
    row_id,
    cell_id,
    donor_id,
    'donor' as how,
    cast(null as double) as distance
from taken;

-- Step "sequential(y)", sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."y", null) as value_1,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "sequential(y)", sequential hot deck: write the values.
update work_rows
set
    "y" = coalesce(step_values.value_1, work_rows."y"),
    "_state_y" = if(step_values.value_1 is null, "_state_y", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Put the changed columns and their flags beside the untouched ones, in the input's order.
-- Flags: 0 unchanged, 1 imputed, 2 set by a rule, 3 still missing.
create or replace temp view sqlimpute_rows as
with outcome as (
    select
        cast(case
            when "_state_y" = 'imputed' then 1
            when ("y" is null and "_state_y" in ('reported', 'edited')) then 3
            when ("_state_y" <> 'reported' and "y" is distinct from "_reported_y") then 2
            else 0
        end as tinyint) as "y_imp",
        "y",
        "id"
    from work_rows
    order by _position
)
select
    input.* replace (
        outcome."y" as "y"
    ),
    outcome."y_imp"
from sqlimpute_input as input
positional join outcome
where if(input."id" = outcome."id", true, error('The input changed during the run'));

-- The result.
create or replace temp table sqlimpute_result as
select * from sqlimpute_rows;
