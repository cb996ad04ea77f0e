-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   71  "random(y)": Imputes y from a donor drawn at random by weight, in classes of g.
--  165  Put the result together.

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

-- Step "random(y)", random hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    "g" as class_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "random(y)", random hot deck: form a pool of donors and recipients from each class.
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

-- Step "random(y)", random hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, weight, step_roles.role = 'recipient' as is_recipient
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

-- Step "random(y)", random hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, row_id, length;

-- Where each donor, and each pool, starts on the line.
create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp view step_spans as
select pool_id, cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id;

-- Step "random(y)", random hot deck: each recipient draws a donor of its pool, by weight.
create or replace temp table step_matches as
with recipients as (
    select pool_id, profile_id, row_id, sqlimpute_draw(row_id, [2504084782, 2071013917]) as draw
    from step_members
    where is_recipient
),
points as (
    select pool_id, profile_id, row_id, pool_starts_at + cast(floor(draw * pool_length) as bigint) as point
    from recipients
    inner join step_spans using (pool_id)
)
select points.row_id, points.profile_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at;

-- Step "random(y)", random hot deck: each recipient takes its donor's value.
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
    "id", "g", "_reported_x" as "x", "_reported_total" as "total", "y",
    "_reported_rest" as "rest",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
