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
    numbered."x" as "x",
    numbered."total" as "_reported_total",
    numbered."y" as "y",
    numbered."y" as "_reported_y",
    cast('reported' as sqlimpute_state) as "_state_y",
    numbered."rest" as "rest",
    numbered."rest" as "_reported_rest",
    cast('reported' as sqlimpute_state) as "_state_rest",
    1e0 as _weight,
    _position
from numbered;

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
with assigned as (
    select
        case
            when ("y" is null or "_state_y" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_y" in ('imputed', 'amended') then null -- an imputed value is never given again
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("y" is null or "_state_y" = 'outside') as takes_1,
        "g" as strict_1,
        (id // 3) as period,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "carry(y)", carrying: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role, strict_1) as integer) as cell_id,
        role, strict_1,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role, strict_1
)
select
    *,
    cast(dense_rank() over (order by strict_1) as integer) as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    1 as min_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over class as is_served,
    -- No class is widened.
    0 as classes_kept, false as allows_last_resort
from cells
window class as (partition by strict_1);

-- Step "carry(y)", carrying: the rows of each pool.
create or replace temp view step_members as
select
    step_cells.pool_id,
    step_cells.cell_id,
    step_roles.row_id,
    step_roles.period,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join step_cells
    on step_roles.role = step_cells.role
    and step_roles.strict_1 is not distinct from step_cells.strict_1
where step_cells.is_served;

-- Step "carry(y)", carrying: each recipient takes from its unit's nearest earlier period that has a donor, at most 1 away.
create or replace temp table step_matches as
with dated as (
    select step_members.*, period_number
    from step_members
    inner join step_periods on step_periods.period = step_members.period
),
neighbours as (
    select
        *,
        max(if(is_recipient, null, period_number)) over (partition by pool_id order by period_number rows unbounded preceding) as earlier,
    from dated
),
recipients as (
    select
        *,
        earlier as nearest
    from neighbours
    where is_recipient
)
select
    recipients.row_id, recipients.cell_id, donor.row_id as donor_id, 'carried' as how,
    cast(abs(recipients.period_number - nearest) as double) as distance
from recipients
inner join dated as donor on donor.pool_id = recipients.pool_id and donor.period_number = nearest
where distance <= 1;

-- Step "carry(y)", carrying: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    donor."y" as value_1,
    step_matches.row_id
from step_matches
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "carry(y)", carrying: write the values.
update work_rows
set
    "y" = coalesce(step_values.value_1, work_rows."y"),
    "_state_y" = if(step_values.value_1 is null, "_state_y", 'imputed')
from step_values
where step_values.row_id = work_rows._row;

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
with assigned as (
    select
        case
            when ("rest" is null or "_state_rest" = 'outside') then step_role 'recipient' -- lacks a value
            when "_state_rest" in ('imputed', 'amended') then null -- an imputed value is never given again
            else step_role 'donor' -- all others
        end as _role,
        _row as row_id,
        ("rest" is null or "_state_rest" = 'outside') as takes_1,
    from work_rows
    where _role is not null
)
select * exclude (_role), _role as role from assigned;

-- Step "ratio(rest)", ratio: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
    select
        cast(row_number() over (order by role) as integer) as cell_id,
        role,
        count(*) as row_count
    from step_roles
    where role in ('donor', 'recipient')
    group by role
),
widths as (
    select * from (
        values
            (0, 0, false, 0, false)
    ) as widths ("width", "classes_kept", "allows_last_resort", "min_donors", "has_wider")
),
widened as (
    select *
    from cells cross join widths
),
pools as (
    select cast(row_number() over (order by width) as integer) as pool_id, width
    from widened
    where role = 'recipient'
    group by width
),
candidates as (
    select
        cell_id, role, pool_id, widened.width, classes_kept, allows_last_resort, min_donors, has_wider,
        sum(if(role = 'donor', row_count, 0)) over (partition by pool_id) as pool_donors
    from widened
    inner join pools
        on widened.width = pools.width
),
choices as (
    -- Recipients use their first pool with enough donors. If none has, they keep their last, and go unserved.
    select *
    from candidates
    where role = 'recipient'
    qualify row_number() over (
        partition by cell_id order by if(pool_donors >= min_donors, width, null), width desc
    ) = 1
),
links as (
    select * from choices
    union all
    select * from candidates
    where role = 'donor' and (pool_id in (select pool_id from choices))
)
select
    cells.*, pool_id, width, classes_kept, allows_last_resort, min_donors, pool_donors,
    pool_donors >= min_donors as is_served, is_served and has_wider as may_retry
from cells
left join links using (cell_id);

-- Step "ratio(rest)", ratio: the rows of each pool.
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

-- Step "ratio(rest)", ratio: each unit's runs of periods. A run ends where the unit is absent or changes class.
create or replace temp table step_panel as
with present as (
    select
        _row as row_id,
        "g" as unit_1,
        (id // 3) as period,
        if("_state_rest" in ('reported', 'edited'), cast("rest" as double), null) as amount,
        cast("x" as double) as auxiliary,
        _weight as weight
    from work_rows
    where true
),
numbered as (
    select
        present.* exclude (period),
        period_number,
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

-- Step "ratio(rest)", ratio: for each class and period, the links from the periods on either side, over the
-- units that reported in both, and the ratio to the auxiliary.
create or replace temp table step_links as
with terms as (
    select period_number, 'forward' as kind, weight * amount as numerator, weight * previous_amount as denominator
    from step_panel
    where is_donor and previous_amount is not null
    union all
    select period_number, 'backward' as kind, weight * amount as numerator, weight * next_amount as denominator
    from step_panel
    where is_donor and next_amount is not null
    union all
    select period_number, 'auxiliary' as kind, weight * amount as numerator, weight * auxiliary as denominator
    from step_panel
    where is_donor and auxiliary is not null
),
-- The terms are added as whole numbers of a small unit, so that the sums are exact.
scaled as (
    select
        *,
        pow(2, floor(log2(greatest(max(abs(numerator)) over class, 1e-250))) - 95) as upper_unit,
        pow(2, floor(log2(greatest(max(abs(denominator)) over class, 1e-250))) - 95) as lower_unit
    from terms
    window class as (partition by period_number, kind)
),
ratios as (
    select
        period_number, kind,
        count(*) as donors,
        cast(sum(try_cast(denominator / lower_unit as hugeint)) as double) as below,
        -- 0.1 + 0.2 - 0.3 is 0, though not in binary.
        if(
            abs(below) > 1e-15 * cast(sum(try_cast(abs(denominator) / lower_unit as hugeint)) as double),
            cast(sum(try_cast(numerator / upper_unit as hugeint)) as double) * min(upper_unit) / (below * min(lower_unit)),
            null
        ) as ratio
    from scaled
    group by period_number, kind
)
select * from ratios;

-- Step "ratio(rest)", ratio: chain the links, from reported values and from the auxiliary. A link that is undefined is 1.
create or replace temp table step_gaps as
select
    gap.*,
    if(gap.kind = 'backward', next_id, previous_id) as from_id,
    coalesce(donors, 0) as donors,
    ratio
from step_panel as gap
left join step_links
    on step_links.period_number = gap.period_number and step_links.kind = gap.kind
where gap.kind is not null;

create or replace temp table step_chains as
with recursive chained as (
    select row_id, amount as computed, row_id as donor_id, 0 as links, null::varchar as how, null::varchar as lack
    from step_panel
    where amount is not null and (next_id is not null and next_amount is null or previous_id is not null and previous_amount is null)
    union all
    select
        row_id, auxiliary * ratio, null, 0, 'ratio link',
        case when auxiliary is null then 'no start' when ratio is null then 'no ratio' end
    from step_gaps
    where kind = 'auxiliary'
    union all
    select gap.row_id, computed * coalesce(ratio, 1), donor_id, links + 1, coalesce(how, kind || ' link'), lack
    from chained
    inner join step_gaps as gap on gap.from_id = chained.row_id
)
select * from chained where how is not null;

-- Step "ratio(rest)", ratio: each recipient's value. Its donor is the unit's own row that the chain began with.
create or replace temp table step_matches as
select
    row_id, cell_id, donor_id, how, cast(if(donor_id is null, null, links) as double) as distance,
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
where step_values.row_id = work_rows._row;

-- Put the changed columns and their flags beside the untouched ones, in the input's order.
-- Flags: 0 unchanged, 1 imputed, 2 set by a rule, 3 still missing.
create or replace temp view sqlimpute_rows as
select
    "id",
    "g",
    "x",
    "_reported_total" as "total",
    "y",
    "rest",
    cast(case
            when "_state_y" = 'imputed' then 1
            when ("y" is null and "_state_y" in ('reported', 'edited')) then 3
            when ("_state_y" <> 'reported' and "y" is distinct from "_reported_y") then 2
            else 0
        end as tinyint) as "y_imp",
    cast(case
            when "_state_rest" = 'imputed' then 1
            when ("rest" is null and "_state_rest" in ('reported', 'edited')) then 3
            when ("_state_rest" <> 'reported' and "rest" is distinct from "_reported_rest") then 2
            else 0
        end as tinyint) as "rest_imp"
from work_rows;

-- The result.
create or replace temp table sqlimpute_result as
select * from sqlimpute_rows;
