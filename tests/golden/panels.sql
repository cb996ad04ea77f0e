-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   11  Read the input, check it, and make the work table.
--   58  "carry(y)": Imputes y with the value of the same g in another id // 3 (forward).
--  138  "ratio(rest)": Imputes rest from the same g in another id // 3, times the growth of like units.
--  387  Put the result together.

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
    * exclude ("total"),
    columns(['total', 'y', 'rest']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_y",
    cast('reported' as sqlimpute_state) as "_state_rest",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "carry(y)", carrying: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        (id // 3) as period,
        cast((id // 3) as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Step "carry(y)", carrying: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    "g" as strict_1,
    (id // 3) as period,
    _row as row_id
from work_rows;

-- Step "carry(y)", carrying: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, strict_1, count(*) as row_count,
    cast(row_number() over (order by role, strict_1) as integer) as profile_id,
    cast(dense_rank() over (order by strict_1) as integer) as pool_id,
    0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by strict_1) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by strict_1) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, strict_1;

-- Step "carry(y)", carrying: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, period, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1;

-- Step "carry(y)", carrying: each recipient takes from its unit's nearest earlier period that has a donor.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number, is_recipient rows unbounded preceding) as earlier,
    from dated
),
recipients as (
    select *, unnest([earlier]) as donor_period
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.profile_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - donor.period_number) as double) as distance
from recipients
inner join dated as donor
    on donor.pool_id = recipients.pool_id and donor.period_number = donor_period and not donor.is_recipient
    and abs(recipients.period_number - donor_period) <= 1;

-- Step "carry(y)", carrying: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."y" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "y" = given.value, "_state_y" = 'imputed'
from given where work_rows._row = given.row_id;

-- Step "ratio(rest)", ratio: number the periods that occur in the data.
create or replace temp table step_periods as
with periods as (
    select distinct
        (id // 3) as period,
        cast((id // 3) as varchar) as period_name
    from work_rows
)
select period, min(period_name) as period_name, row_number() over (order by period) as period_number
from periods
where period is not null
group by period;

-- Step "ratio(rest)", ratio: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("rest" is null) then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    _row as row_id
from work_rows;

-- Step "ratio(rest)", ratio: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, count(*) as row_count,
        cast(row_number() over (order by role) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role
),
widths (width, classes_kept, allows_last_resort, min_donors, has_wider) as (
    values (0, 0, false, 0, false)
),
widened as (
    select *
    from profiles cross join widths
),
pools as (
    select cast(row_number() over (order by width) as integer) as pool_id, width
    from widened
    where role = 'recipient'
    group by width
),
candidates as (
    select
        profile_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors, has_wider,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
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

-- Step "ratio(rest)", ratio: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role;

-- Step "ratio(rest)", ratio: each unit's runs of periods. A run ends where the unit is absent or changes class.
create or replace temp table step_panel as
with present as (
    select
        _row as row_id,
        "g" as unit_1,
        (id // 3) as period,
        if("_state_rest" in ('reported', 'edited'), cast("rest" as double), null) as given,
        cast("x" as double) as auxiliary,
        _weight as weight
    from work_rows
    where true
),
numbered as (
    select
        present.* exclude (period),
        period_number,
        given as amount,
        coalesce(role = 'donor' and amount is not null, false) as is_donor,
        period_number - row_number() over (partition by unit_1 order by period_number) as run
    from present
    inner join step_periods using (period)
    left join (select row_id, role from step_roles) using (row_id)
)
select
row_id, period_number, amount, auxiliary, weight, is_donor,
    lag(row_id) over in_run as previous_id,
    lead(row_id) over in_run as next_id,
    lag(if(is_donor, amount, null)) over in_run as previous_amount,
    lead(if(is_donor, amount, null)) over in_run as next_amount,
    -- How a missing value is reached.
    case
        when amount is not null then null
        when count(amount) over (in_run rows unbounded preceding) > 0 then 'forward'
        when count(amount) over (in_run rows between current row and unbounded following) > 0 then 'backward'
        when previous_id is null then 'auxiliary'
        else 'forward'
    end as kind
from numbered
window in_run as (partition by unit_1, run order by period_number);

-- Step "ratio(rest)", ratio: for each class and period, the units that reported in it and in the period on one side, or that have an auxiliary.
create or replace temp view step_pairs_of_periods as
with pairs as (
    select period_number, 'forward' as kind, row_id, weight, amount, previous_amount as auxiliary
    from step_panel
    where is_donor and previous_amount is not null
    union all
    select period_number, 'backward' as kind, row_id, weight, amount, next_amount as auxiliary
    from step_panel
    where is_donor and next_amount is not null
    union all
    select period_number, 'auxiliary' as kind, row_id, weight, amount, auxiliary as auxiliary
    from step_panel
    where is_donor and auxiliary is not null

)
select * replace (width as width)
from pairs
cross join (
        values
            (0, 0, 0)
    ) as widths ("width", "tree_depth", "kept");

-- Step "ratio(rest)", ratio: the links, each a ratio of weighted totals over those units.
create or replace temp table step_links as
with terms as (
    select *, weight * amount as numerator, weight * auxiliary as denominator from step_pairs_of_periods
),
-- The terms are added as whole numbers of a small unit, so that the sums are exact.
scaled as (
    select
        *,
        pow(2, floor(log2(greatest(max(abs(numerator)) over class, 1e-250))) - 95) as upper_unit,
        pow(2, floor(log2(greatest(max(abs(denominator)) over class, 1e-250))) - 95) as lower_unit
    from terms
    window class as (partition by width, period_number, kind)
),
ratios as (
    select
        width, period_number, kind,
        count(*) as donors,
        cast(sum(try_cast(denominator / lower_unit as hugeint)) as double) as below,
        -- 0.1 + 0.2 - 0.3 is 0, though not in binary.
        if(
            abs(below) > 1e-15 * cast(sum(try_cast(abs(denominator) / lower_unit as hugeint)) as double),
            cast(sum(try_cast(numerator / upper_unit as hugeint)) as double) * min(upper_unit) / (below * min(lower_unit)),
            null
        ) as ratio
    from scaled
    group by width, period_number, kind
)
select *, row_number() over (order by width, period_number, kind) as link_id from ratios;

-- Step "ratio(rest)", ratio: each gap's link, from the narrowest class that has enough units for one.
create or replace temp table step_gaps as
with widened as (
    select * replace (width as width)
    from step_panel
    cross join (
        values
            (0, 0, 0)
    ) as widths ("width", "tree_depth", "kept")
    where kind is not null
)
select
    gap.*,
    if(gap.kind = 'backward', next_id, previous_id) as from_id,
    link_id,
    coalesce(donors, 0) as donors,
    ratio,
    coalesce(step_links.donors, 0) < 0 as has_few,
    0e0 as residual
from widened as gap
left join step_links on step_links.width is not distinct from gap.width and step_links.period_number is not distinct from gap.period_number and step_links.kind is not distinct from gap.kind
qualify row_number() over (partition by row_id order by has_few, ratio is null, gap.width) = 1;

-- Step "ratio(rest)", ratio: chain the links, from reported values and from the auxiliary. A link that is undefined is 1.
create or replace temp table step_chains as
with recursive chained as (
    select row_id, amount as computed, row_id as donor_id, 0 as links, null::varchar as how, null::varchar as lack
    from step_panel
    where amount is not null and (next_id is not null and next_amount is null or previous_id is not null and previous_amount is null)
    union all
    select
        row_id, auxiliary * ratio, null, 0, 'ratio link',
        case when auxiliary is null then 'no start' when has_few then 'few pairs' when ratio is null then 'no ratio' end
    from step_gaps
    where kind = 'auxiliary'
    union all
    select
        gap.row_id, computed * coalesce(ratio, 1), donor_id, links + 1,
        coalesce(how, kind || ' link'), coalesce(lack, if(has_few, 'few pairs', null))
    from chained
    inner join step_gaps as gap on chained.row_id = gap.from_id
)
select * replace (if(lack is null, computed, null) as computed) from chained where how is not null;

-- Step "ratio(rest)", ratio: each recipient's value. Its donor is the unit's own row that the chain began with.
create or replace temp table step_matches as
select
    row_id, profile_id, donor_id, how, cast(if(donor_id is null, null, links) as double) as distance,
    computed, round(computed) as value_1
from step_members
inner join step_chains using (row_id)
where is_recipient and computed is not null;

-- Step "ratio(rest)", ratio: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    coalesce(cast(step_matches.value_1 as BIGINT), donor."rest") as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "ratio(rest)", ratio: write the values.
update work_rows
set
    "rest" = coalesce(step_values.value_1, work_rows."rest"),
    "_state_rest" = if(step_values.value_1 is null, "_state_rest", 'imputed')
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
    "id", "g", "x", "_reported_total" as "total", "y", "rest",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp",
    sqlimpute_flag("rest", "_reported_rest", "_state_rest") as "rest_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
