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

-- Step "sequential(y)", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("y" is null or "_state_y" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_y" in ('imputed', 'amended') then null -- an imputed value is never given again
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("y" is null or "_state_y" = 'outside') as takes_1,
        "g" as class_1,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "sequential(y)", sequential hot deck: form a pool of donors and recipients from each class.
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
    pool_donors >= min_donors as is_served,
    -- No class is widened.
    1 as classes_kept, false as allows_last_resort
from cells
window class as (partition by class_1);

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
    and step_roles.class_1 is not distinct from step_cells.class_1
where step_cells.is_served;

-- Step "sequential(y)", sequential hot deck: put each pool's rows in order.
create or replace temp table step_sorted as
select pool_id, cell_id, row_id, is_recipient
from step_members
order by pool_id, row_id;

-- A row's rowid is its place in that table. Its position counts from 1 in its pool.
create or replace temp table step_origins as
select pool_id, min(rowid) - 1 as origin from step_sorted group by pool_id;

create or replace temp view step_line as
select step_sorted.*, origin, step_sorted.rowid - origin as position
from step_sorted
inner join step_origins using (pool_id);

-- Step "sequential(y)", sequential hot deck: warm each deck with its first donors, repeated if there are too few.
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

-- Step "sequential(y)", sequential hot deck: deal from the decks.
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

-- Step "sequential(y)", sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."y" as value_1,
    step_matches.row_id
from step_matches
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
