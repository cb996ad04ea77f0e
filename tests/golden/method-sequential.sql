-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   56  "sequential(y)": Imputes y from a preceding donor by id, in classes of g.
--  156  Put the result together.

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

-- Step "sequential(y)", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    "g" as class_1,
    _row as row_id
from work_rows;

-- Step "sequential(y)", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, class_1, count(*) as row_count,
    cast(row_number() over (order by role, class_1) as integer) as profile_id,
    cast(dense_rank() over (order by class_1) as integer) as pool_id,
    1 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by class_1) as pool_donors,
    pool_donors >= min_donors as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, class_1;

-- Step "sequential(y)", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Step "sequential(y)", sequential hot deck: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
select pool_id, row_id, if(is_recipient, profile_id, 0) as taker_profile from step_members
order by pool_id, row_id, taker_profile;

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

-- Step "sequential(y)", sequential hot deck: each recipient takes its donor's value.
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
