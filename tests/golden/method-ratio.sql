-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   56  "ratio(y)": Imputes y as x times the donors' ratio, in classes of g.
--  196  Put the result together.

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
    * exclude ("total", "rest"),
    columns(['total', 'y', 'rest']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_y",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "ratio(y)", ratio: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        when (cast("y" as double) is null or cast("x" as double) is null) then null -- lacks a column that donors need
        else step_role 'donor' -- all others
    end as role,
    "g" as class_1,
    cast("y" as double) as amount,
    cast("x" as double) as auxiliary,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "ratio(y)", ratio: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, class_1, count(*) as row_count,
        cast(row_number() over (order by role, class_1) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role, class_1
),
widths (width, classes_kept, allows_last_resort, min_donors, has_wider) as (
    values (0, 1, false, 1, true)
),
widened as (
    select *
    from profiles cross join widths
),
pools as (
    select cast(row_number() over (order by width, class_1) as integer) as pool_id, width, class_1
    from widened
    where role = 'recipient'
    group by width, class_1
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors, has_wider,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
        and widened.class_1 is not distinct from pools.class_1
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select * from candidates
    where role = 'recipient'
    qualify row_number() over (partition by profile_id order by if(pool_donors >= min_donors, width, null), width desc) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and (pool_id in (select pool_id from choices))
)
select
    profiles.*, pool_id, width, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served, is_served and has_wider as may_retry
from profiles
left join links using (profile_id);

-- Step "ratio(y)", ratio: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, amount, auxiliary, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Step "ratio(y)", ratio: each pool's weighted total of the amount over that of the auxiliary.
create or replace temp table step_averages as
with terms as (
    select pool_id, weight * amount as numerator, weight * auxiliary as denominator
    from step_members
    where not is_recipient
),
-- The terms are added as whole numbers of a small unit, so that the sums are exact.
scaled as (
    select
        *,
        pow(2, floor(log2(greatest(max(abs(numerator)) over class, 1e-250))) - 95) as upper_unit,
        pow(2, floor(log2(greatest(max(abs(denominator)) over class, 1e-250))) - 95) as lower_unit
    from terms
    window class as (partition by pool_id)
),
ratios as (
    select
        pool_id,
        count(*) as donors,
        cast(sum(try_cast(denominator / lower_unit as hugeint)) as double) as below,
        -- 0.1 + 0.2 - 0.3 is 0, though not in binary.
        if(
            abs(below) > 1e-15 * cast(sum(try_cast(abs(denominator) / lower_unit as hugeint)) as double),
            cast(sum(try_cast(numerator / upper_unit as hugeint)) as double) * min(upper_unit) / (below * min(lower_unit)),
            null
        ) as ratio
    from scaled
    group by pool_id
)
select pool_id, ratio as average from ratios;

-- Step "ratio(y)", ratio: each recipient's value.
create or replace temp table step_matches as
select
    row_id, profile_id, cast(null as bigint) as donor_id, 'ratio' as how, cast(null as double) as distance,
    auxiliary * average as computed, round(computed) as value_1
from step_members
inner join step_averages using (pool_id)
where is_recipient and computed is not null;

-- Step "ratio(y)", ratio: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    coalesce(cast(step_matches.value_1 as BIGINT), donor."y") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "ratio(y)", ratio: write the values.
update work_rows
set
    "y" = coalesce(step_values.value_1, work_rows."y"),
    "_state_y" = if(step_values.value_1 is null, "_state_y", 'imputed')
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
    "id", "g", "x", "_reported_total" as "total", "y", "_reported_rest" as "rest",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
