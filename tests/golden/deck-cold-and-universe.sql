-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   77  "sequential(h6)": Imputes h6 from a preceding donor by id, in classes of h1 = 1 and h5, where h1 in (1, 2, 3)
--         and h5 in (2, 3).
--  199  Put the result together.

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
    'input.csv',
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = ',', quote = '"', escape = '"', comment = '',
    columns = {'id': 'text', 'h1': 'text', 'h5': 'text', 'h6': 'text'}
);

create or replace temp view sqlimpute_text as from sqlimpute_cells;

create or replace temp macro sqlimpute_words(cell) as
if(trim(cell) in (''), null, trim(cell));

create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in (''), null, trim(cell));

-- The input, with the types that all its rows allow.
create or replace temp view sqlimpute_input as
select
    cast(sqlimpute_cell("id") as BIGINT) as "id",
    cast(sqlimpute_cell("h1") as BIGINT) as "h1",
    cast(sqlimpute_cell("h5") as BIGINT) as "h5",
    cast(sqlimpute_cell("h6") as BIGINT) as "h6"
from sqlimpute_text;

-- Stop unless the input has the rows, in their order, that this script was made for.
set variable sqlimpute_input_is_same = (
    select if(count(*) = 7 and coalesce(sum(md5_number_lower(line)), 0) = 82713764823713213125, true,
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
    *,
    columns(['h6']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_h6",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "sequential(h6)", sequential hot deck: rows outside the universe take no part.
update work_rows
set
    "h6" = null,
    "_state_h6" = 'outside'
where not (h1 in (1, 2, 3) and h5 in (2, 3));

-- Step "sequential(h6)", sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (h1 in (1, 2, 3) and h5 in (2, 3)) is null and ("h6" is null or "_state_h6" = 'outside') then step_role 'undecided' -- lacks a value; its universe is unknown
        when (h1 in (1, 2, 3) and h5 in (2, 3)) is not true then null -- isn't in the universe
        when ("h6" is null or "_state_h6" = 'outside') then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    (h1 = 1) as class_1,
    "h5" as class_2,
    2 as cold_1,
    _row as row_id
from work_rows
where role is not null;

-- Step "sequential(h6)", sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, class_1, class_2, count(*) as row_count,
    cast(row_number() over (order by role, class_1, class_2) as integer) as profile_id,
    cast(dense_rank() over (order by class_1, class_2) as integer) as pool_id,
    2 as classes_kept, false as allows_last_resort, 0 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by class_1, class_2) as pool_donors,
    pool_donors >= min_donors as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, class_1, class_2;

-- Step "sequential(h6)", sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, cold_1, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1
    and step_roles.class_2 is not distinct from step_profiles.class_2;

-- Step "sequential(h6)", sequential hot deck: put each pool's rows in order, and deal from its deck.
create or replace temp table step_sorted as
select pool_id, row_id, if(is_recipient, profile_id, 0) as taker_profile, cold_1 from step_members
order by pool_id, row_id, taker_profile;

-- Each deck is warmed with its first donors. Places left over hold the cold value.
create or replace temp view step_warm as
select pool_id, place, firsts[1 + place] as donor_rowid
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
    select waited.* exclude (donor_rowid), donors.row_id from waited left join step_sorted as donors on donors.rowid = waited.donor_rowid
)
select row_id, taker_profile as profile_id, donor_id,
    if(donor_id is null, taken.cold_1, null) as value_1,
    if(donor_id is null, 'cold', 'donor') as how, cast(null as double) as distance
from taken
where donor_id is not null or taken.cold_1 is not null;

create or replace temp table step_matches as from step_dealt;

-- Step "sequential(h6)", sequential hot deck: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    coalesce(cast(step_matches.value_1 as BIGINT), donor."h6") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "sequential(h6)", sequential hot deck: write the values.
update work_rows
set
    "h6" = coalesce(step_values.value_1, work_rows."h6"),
    "_state_h6" = if(step_values.value_1 is null, "_state_h6", 'imputed')
from step_values
where work_rows._row = step_values.row_id;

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
    "id", "h1", "h5", "h6",
    sqlimpute_flag("h6", "_reported_h6", "_state_h6") as "h6_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
