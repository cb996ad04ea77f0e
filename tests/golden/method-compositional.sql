-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   11  Read the input, check it, and make the work table.
--   74  "compositional(y, rest, total)": Imputes y, rest and total from a donor drawn by weight, as parts that add up
--         to total, in classes of g.
--  272  Put the result together.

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
    * exclude ("x"),
    columns(['x', 'total', 'y', 'rest']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_total",
    cast('reported' as sqlimpute_state) as "_state_y",
    cast('reported' as sqlimpute_state) as "_state_rest",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "compositional(y, rest, total)", compositional: shares a whole number in proportion to parts. Each share is rounded down,
-- and the units left over go to the largest remainders, the first part winning a tie.
create or replace temp macro sqlimpute_shares(amount, parts) as
list_transform([abs(list_sum(parts))], lambda whole:
    list_transform([list_transform(parts, lambda part: amount * part * sign(list_sum(parts)))], lambda exact:
        list_transform([list_transform(exact, lambda share: (share % whole + whole) % whole)], lambda rests:
            list_transform(exact, lambda share, place: (share - rests[place]) // whole + cast(
                len(list_filter(rests, lambda rest, other: rest > rests[place] or rest = rests[place] and other < place))
                    < list_sum(rests) // whole
                as integer
            ))
        )[1]
    )[1]
)[1];

-- Step "compositional(y, rest, total)", compositional: deduce what the total implies: a row's one missing member, or 0 for parts that nothing is left for.
create or replace temp table step_values as
with sums as (
    select
        "y", "_reported_y", "_state_y",
        "rest", "_reported_rest", "_state_rest",
        "total", "_reported_total", "_state_total",
        _row,
        (coalesce(cast(if("_state_total" in ('outside', 'skipped'), null, "total") as hugeint), 0) - coalesce(cast(if("_state_y" in ('outside', 'skipped'), null, "y") as hugeint), 0) - coalesce(cast(if("_state_rest" in ('outside', 'skipped'), null, "rest") as hugeint), 0)) as _remainder,
        (cast(("y" is null) as integer) + cast(("rest" is null) as integer) + cast(("total" is null) as integer)) as _missing
    from work_rows
    where (true) and not (not ("total" is null) and (coalesce(cast(if("_state_total" in ('outside', 'skipped'), null, "total") as hugeint), 0) - coalesce(cast(if("_state_y" in ('outside', 'skipped'), null, "y") as hugeint), 0) - coalesce(cast(if("_state_rest" in ('outside', 'skipped'), null, "rest") as hugeint), 0)) < -0)
),
deduced as (
    select
        ("y" is null) as changes_1,
        greatest(_remainder, 0) as deduced_1,
        ("rest" is null) as changes_2,
        greatest(_remainder, 0) as deduced_2,
        ("total" is null) as changes_3,
        -_remainder as deduced_3,
        if(("_state_y" in ('imputed', 'amended') or "_state_rest" in ('imputed', 'amended') or "_state_total" in ('imputed', 'amended')), 'amended', 'edited') as state,
        _row as row_id
    from sums
    where _missing = 1
        or _missing > 1 and _remainder <= 0 and not ("total" is null)
)
select
    changes_1,
    if(changes_1, deduced_1, null) as value_1,
    state as state_1,
    changes_2,
    if(changes_2, deduced_2, null) as value_2,
    state as state_2,
    changes_3,
    if(changes_3, deduced_3, null) as value_3,
    state as state_3,
    row_id
from deduced;

-- Step "compositional(y, rest, total)", compositional: write the values.
update work_rows
set
    "y" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."y"),
    "_state_y" = if(step_values.changes_1, step_values.state_1, "_state_y"),
    "rest" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."rest"),
    "_state_rest" = if(step_values.changes_2, step_values.state_2, "_state_rest"),
    "total" = if(step_values.changes_3, cast(step_values.value_3 as BIGINT), work_rows."total"),
    "_state_total" = if(step_values.changes_3, step_values.state_3, "_state_total")
from step_values
where work_rows._row = step_values.row_id;

-- Step "compositional(y, rest, total)", compositional: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when (((true) and not (not ("total" is null) and (coalesce(cast(if("_state_total" in ('outside', 'skipped'), null, "total") as hugeint), 0) - coalesce(cast(if("_state_y" in ('outside', 'skipped'), null, "y") as hugeint), 0) - coalesce(cast(if("_state_rest" in ('outside', 'skipped'), null, "rest") as hugeint), 0)) < -0)
                and ("y" is null)
                and ("rest" is null)
                and not ("total" is null))) then step_role 'recipient' -- meets recipients
        when (("y" is null) or ("rest" is null)) then null -- lacks a value, but doesn't meet recipients
        when _weight = 0 then null -- has no weight
        when (((true) and (cast(("y" is null) as integer) + cast(("rest" is null) as integer) + cast(("total" is null) as integer)) = 0
                and (abs((coalesce(cast(if("_state_total" in ('outside', 'skipped'), null, "total") as hugeint), 0) - coalesce(cast(if("_state_y" in ('outside', 'skipped'), null, "y") as hugeint), 0) - coalesce(cast(if("_state_rest" in ('outside', 'skipped'), null, "rest") as hugeint), 0))) <= 0))) then step_role 'donor' -- meets donors
    end as role,
    ("y" is null) as takes_1,
    ("rest" is null) as takes_2,
    "total" as strict_1,
    "g" as class_1,
    "y" as order_1,
    "rest" as order_2,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "compositional(y, rest, total)", compositional: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, strict_1, class_1, count(*) as row_count,
    cast(row_number() over (order by role, strict_1, class_1) as integer) as profile_id,
    cast(dense_rank() over (order by strict_1, class_1) as integer) as pool_id,
    1 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by strict_1, class_1) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by strict_1, class_1) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, strict_1, class_1;

-- Step "compositional(y, rest, total)", compositional: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, order_2, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- A weight as a whole number, in units of about 2^-31 of the heaviest in its pool, so that running sums are exact.
create or replace temp macro sqlimpute_length(weight, heaviest) as
if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(heaviest))) * 2147483648 as bigint)), 0);

create or replace temp view step_weighed_donors as
select step_members.*, sqlimpute_length(weight, heaviest) as length
from step_members
inner join (select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id) using (pool_id)
where not is_recipient;

-- Step "compositional(y, rest, total)", compositional: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select pool_id, row_id, length from step_weighed_donors
order by pool_id, order_1, order_2, row_id, length;

-- Where each donor, and each pool, starts on the line.
create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp view step_spans as
select pool_id, cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id;

-- Step "compositional(y, rest, total)", compositional: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [2642246870, 2737146086]) as shuffle,
        sqlimpute_draw(row_id, [3891854687, 2847677882]) as draw
    from step_members
    where is_recipient
)
select *, cast(sum(length) over (zones rows unbounded preceding) as bigint) as ends_at,
    cast(sum(length) over (zones rows between unbounded preceding and unbounded following) as bigint) as recipient_total
from (select *, sqlimpute_length(weight, max(weight) over (partition by pool_id)) as length from drawn)
window zones as (partition by pool_id order by shuffle);

-- Cox's method: the zones are stretched over their pool's part of the line, and the donor at a zone's point gives.
create or replace temp view step_zoned as
with points as (
    select
        pool_id, profile_id, row_id,
        -- A recipient of weight 0 has no zone, and draws from the whole line.
        if(length = 0, draw, (ends_at - length + draw * length) / recipient_total) as share,
        pool_starts_at + cast(floor(share * pool_length) as bigint) as point
    from step_zones
    inner join step_spans using (pool_id)
)
select points.row_id, points.profile_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at;

create or replace temp table step_matches as from step_zoned;

-- Step "compositional(y, rest, total)", compositional: the values that each recipient takes; NULL where it keeps its own.
create or replace temp table step_values as
select
    if(recipient.takes_1, donor."y", null) as value_1,
    if(recipient.takes_2, donor."rest", null) as value_2,
    step_matches.row_id
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join work_rows as donor on donor._row = step_matches.donor_id;

-- Step "compositional(y, rest, total)", compositional: write the values.
update work_rows
set
    "y" = coalesce(step_values.value_1, work_rows."y"),
    "_state_y" = if(step_values.value_1 is null, "_state_y", 'imputed'),
    "rest" = coalesce(step_values.value_2, work_rows."rest"),
    "_state_rest" = if(step_values.value_2 is null, "_state_rest", 'imputed')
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
    "id", "g", "_reported_x" as "x", "total", "y", "rest",
    sqlimpute_flag("total", "_reported_total", "_state_total") as "total_imp",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp",
    sqlimpute_flag("rest", "_reported_rest", "_state_rest") as "rest_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
