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
    cast(null as BIGINT) as "n",
    cast('reported' as sqlimpute_state) as "_state_n",
    1e0 as _weight,
    _position
from numbered;

drop table work_input;

-- Step "edit(n)", edit: what the expressions ask of each row's group.
create or replace temp table step_terms as
with layer_0 as (
    select
        "g",
        _row
    from work_rows
),
layer_1 as (
    select
        -- count_star()
        count_star() over whole_group as "_term_1",
        *
    from layer_0
    window
        whole_group as (partition by "g"),
        in_order as (partition by "g" order by _row)
)
select
    "_term_1",
    _row
from layer_1;

-- Step "edit(n)", edit: compute the new values.
create or replace temp table step_edits as
select
    "_term_1" as value_1,
    _row as row_id
from work_rows
inner join step_terms using (_row);

-- Step "edit(n)", edit: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
        cast(step_edits.value_1 as BIGINT) as value_1,
        cast(step_edits.value_1 as BIGINT) is distinct from work_rows."n" as changes_1,
        step_edits.row_id
    from step_edits
    inner join work_rows on work_rows._row = step_edits.row_id
)
select *
from compared
where changes_1;

-- Step "edit(n)", edit: write the values.
update work_rows
set
    "n" = if(step_values.changes_1, step_values.value_1, work_rows."n"),
    "_state_n" = if(step_values.changes_1, 'edited', "_state_n")
from step_values
where step_values.row_id = work_rows._row;

-- Step "weighted_sequential(y)", weighted sequential hot deck: the groups by id, and the value that each has. A reported one comes before an imputed one.
create or replace temp table work_groups_3 as
with members as (
    select
        "id" as key_1, 
        if("_state_y" in ('outside', 'skipped'), null, "y") as value_1,
        if("y" is null or "_state_y" in ('outside', 'skipped'), null, _row) as known_1,
        if("y" is not null and "_state_y" in ('reported', 'edited'), _row, null) as reported_1,
        _row as row_id
    from work_rows
)
select
    key_1,
    coalesce(min(reported_1), min(known_1)) as giver_1,
    coalesce(arg_min(value_1, reported_1), arg_min(value_1, known_1)) as group_value_1,
    min(reported_1) is null as is_imputed_1,
    count(value_1) not in (0, count(*)) as is_partial_1,
    coalesce(min(value_1) <> max(value_1), false) as disagrees_1,
    1e0 as mean_weight,
    min(row_id) as first_id
from members
group by key_1;

-- Step "weighted_sequential(y)", weighted sequential hot deck: each group stands as one row, that of its first member.
create or replace temp table work_group_rows_3 as
select
    work_rows."id", work_rows."g", work_rows."y", work_rows."_reported_y",
    work_rows."_state_y", work_rows."n", work_rows."_state_n", work_rows._row,
    work_rows._position,
    not (false or listed.disagrees_1) as _members_agree,
    listed.mean_weight as _weight
from work_rows
inner join work_groups_3 as listed
    on listed.first_id = work_rows._row;

-- Step "weighted_sequential(y)", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
with assigned as (
    select
        case
            when ("y" is null or "_state_y" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_y" in ('imputed', 'amended') then null -- an imputed value is never given again
            when _weight = 0 then null -- has no weight
            when (_members_agree) then step_role 'donor' -- meets donors
        end as _role,
        _row as row_id,
        ("y" is null or "_state_y" = 'outside') as takes_1,
        "n" as class_1,
        "y" as order_1,
        _weight as weight,
    from work_group_rows_3 as work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "weighted_sequential(y)", weighted sequential hot deck: form a pool of donors and recipients from each class.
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

-- Step "weighted_sequential(y)", weighted sequential hot deck: the rows of each pool.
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

-- Step "weighted_sequential(y)", weighted sequential hot deck: lay the donors along a line, pool after pool, each as long as its weight.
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

-- Step "weighted_sequential(y)", weighted sequential hot deck: split each pool's part of the line into the recipients' zones,
-- and give each recipient the donor at a uniform point of its zone.
create or replace temp table step_matches as
with drawn as (
    select
        *,
        sqlimpute_draw(row_id, [1917538664, 2659587374]) as shuffle,
        sqlimpute_draw(row_id, [2710439965, 641908605]) as draw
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

-- Step "weighted_sequential(y)", weighted sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."y" as value_1,
    step_matches.row_id
from step_matches
left join work_group_rows_3 as donor on donor._row = step_matches.donor_id;

-- Step "weighted_sequential(y)", weighted sequential hot deck: write the values.
update work_group_rows_3 as work_rows
set
    "y" = coalesce(step_values.value_1, work_rows."y"),
    "_state_y" = if(step_values.value_1 is null, "_state_y", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

-- Step "weighted_sequential(y)", weighted sequential hot deck: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    select
stand_in."y" is distinct from work_rows."y" or stand_in."_state_y" is distinct from work_rows."_state_y" as _changes_1,
stand_in."y" as new_1_1, stand_in."_state_y" as new_1_2,
        stand_in._row as changed_id
    from work_group_rows_3 as stand_in
    inner join work_rows on work_rows._row = stand_in._row
    where _changes_1
),
members as (
    select row_id, first_id
    from (select "id" as key_1, _row as row_id from work_rows)
    inner join work_groups_3 using (key_1)
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id;

update work_rows
set
    "y" = if(step_changed._changes_1, step_changed.new_1_1, work_rows."y"),
    "_state_y" = if(step_changed._changes_1, step_changed.new_1_2, work_rows."_state_y")
from step_changed
where step_changed.row_id = work_rows._row;

drop table work_group_rows_3;

drop table work_groups_3;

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
    "n",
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
