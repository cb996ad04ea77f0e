-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   74  "nearest(y)": Imputes y from the nearest donor in x, in classes of g.
--  195  Put the result together.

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

-- The same for a pair of a row and a number. The row's own mixed bits key a stream over the numbers.
create or replace temp macro sqlimpute_pair_draw(row_id, row_key, number) as
(sqlimpute_stir(
    sqlimpute_stir(xor(sqlimpute_stir(xor(cast(number as ubigint), row_key), 16, 2146121005), cast(row_id as ubigint)), 15, 2221713035),
    16, 2146121005
) + 0.5e0) / 4294967296;

create or replace temp table work_input as from sqlimpute_input;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
create or replace temp table work_rows as
select
    _position as _row, -- its rank by id, since the input is in that order
    * exclude ("total", "rest"),
    columns(['total', 'y', 'rest']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_y",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "nearest(y)", nearest donor: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    "g" as class_1,
    cast("x" as double) as x_1,
    _row as row_id
from work_rows;

-- Step "nearest(y)", nearest donor: form a pool of donors and recipients from each class.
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

-- Step "nearest(y)", nearest donor: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, x_1, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Step "nearest(y)", nearest donor: the recipients and donors of each subpool, with their coordinates.
create or replace temp table step_recipients as
select
    row_id, profile_id, 
    pool_id as subpool,
    x_1,
    greatest(1, 1 - bit_count(mask)) as present,
    cast('inf' as double) as bound
from (select *, (if(x_1 is null, 1, 0)) as mask from step_members where is_recipient);

create or replace temp table step_donors as
select
    pool_id as subpool,
    x_1,
    row_id
from step_members
where not is_recipient;

create or replace temp table step_matches (row_id bigint, profile_id bigint, donor_id bigint, how varchar, distance double);

-- Step "nearest(y)", nearest donor: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_donors where subpool in (select subpool from step_recipients);

-- Step "nearest(y)", nearest donor: the distance to each recipient's nearest donor.
create or replace temp table step_recipients as
with pairs as (
    select
        recipient.row_id,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 0.0e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance <= recipient.bound
),
nearest as (
    select row_id, [min(distance)] as least_distances from pairs group by row_id
)
select * from step_recipients inner join nearest using (row_id);

-- Step "nearest(y)", nearest donor: the distances at which a donor is a candidate.
create or replace temp table step_recipients as
with bands as (
    select
        * exclude (bound, least_distances),
        least_distances[1] as farthest
    from step_recipients
)
select
    *,
    sqlimpute_mix(row_id, [3794087794, 205265851]) as row_key,
    farthest * 0.9999999999e0 as nearest,
    farthest * 1.0000000001e0 as bound
from bands;

-- Step "nearest(y)", nearest donor: each recipient draws uniformly among its candidates.
insert into step_matches
with candidates as (
    select
        recipient.row_id, recipient.profile_id, recipient.row_key, donor.node, donor.donors,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 0.0e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance between recipient.nearest and recipient.bound
),
raced as (
    select *, -ln(sqlimpute_pair_draw(row_id, row_key, node)) / donors as finish from candidates
)
select row_id, profile_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by row_id, profile_id;

-- Step "nearest(y)", nearest donor: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."y" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "y" = given.value, "_state_y" = 'imputed'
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
    "id", "g", "x", "_reported_total" as "total", "y", "_reported_rest" as "rest",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
