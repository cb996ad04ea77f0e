-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   10  Read the input, check it, and make the work table.
--   67  "brackets(y)": Imputes y within the bracket that was given, by the hotdeck procedure, in classes of g.
--  304  Put the result together.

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

create or replace temp table work_input as from sqlimpute_input;

-- The work table. Missing codes and NaN become NULL, and a column that can change keeps its reported value too.
create or replace temp table work_rows as
select
    _position as _row, -- its rank by id, since the input is in that order
    * exclude ("x", "total", "rest"),
    columns(['x', 'total', 'y', 'rest']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_y",
    cast(null as BIGINT) as "y_s",
    cast(null as BIGINT) as "y_d",
    cast(null as BIGINT) as "y_e",
    cast(null as TINYINT) as "y_t",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "brackets(y)", brackets: what each person's answers say. Types (t): 1 legitimately missing, 2 valid,
-- 3 closed bracket, 4 bottom-open, 5 top-open, 6 no bracket, 7 ownership unknown.
create or replace temp view step_people as
with said as (
    select
        "g",
        "y", "_reported_y", "_state_y",
        true as _may_take, true as _may_give, _weight,
        _row,
        if("_state_y" = 'outside', null, "y") as _given,
        "_state_y" as _given_state,
        'yes' as _control,
        (false) as _is_control_imputed,
        (false) as _is_bracket_imputed,
        1 as _person,
        true as _has_row,
        _row as _home
    from work_rows
    where true
),
bounded as (
    select
        *,
        if(_given >= 0, _given, null) as _amount,
        cast(null as integer) as _above, cast(null as integer) as _below, cast(null as integer) as _about
    from said
),
checked as (
    select
        *,
        false as _contradicts
    from bounded
)
select
    *,
    case
        when _contradicts or coalesce(_above, _below, _about) is null then null
        when _about is not null then 3
        when _above is null then 4
        when _below is null then 5
        else 3
    end as _bracket_type,
    case
        when _amount is not null or _control = 'no' then 2
        when _control is null then 1
        else coalesce(_bracket_type, if(_control = 'yes', 6, 7))
    end as _t
from checked;

-- Step "brackets(y)", brackets: who needs an amount, and who has one to give.
create or replace temp table step_roles as
with assigned as (
    select
        *,
        case
            when _may_take and _t between 3 and 6 and (_about is null or _contradicts) then step_role 'recipient'
            when _amount <> 0 and _given_state not in ('imputed', 'amended') then step_role 'donor'
        end as _role
    from step_people
),
people as not materialized (
    select
        _row as row_id,
        "g" as class_1,
        _amount as amount,
        _role as role
    from assigned
    where _role is not null
)
select
    people.*,
from people;

-- Step "brackets(y)", brackets: form a pool of donors and recipients from each class.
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

-- Step "brackets(y)", brackets: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, amount, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.class_1 is not distinct from step_profiles.class_1;

-- Step "brackets(y)", brackets: the immediate-neighbour rule. In the order of a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
    select *, cast(sqlimpute_round(sqlimpute_round(row_id::ubigint, 493235543::ubigint), 151501209::ubigint) as uinteger) as shuffle from step_members
)
select pool_id, profile_id, row_id, is_recipient, amount
from shuffled
order by pool_id, shuffle;

-- A row's rowid is its place in that line.
create or replace temp table step_matches as
with recipients as (
    select *, if(lag(rowid) over () = rowid - 1, null, rowid - 1) as donor_just_before from step_sorted where is_recipient
),
passed as (
    select *, max(donor_just_before) over (rows unbounded preceding) as last_donor from recipients
),
firsts as (
    select pool_id, min(rowid) as first_donor from step_sorted where not is_recipient group by pool_id
)
select
    passed.row_id, passed.profile_id, donor.row_id as donor_id,
    'donor' as how,
    cast(null as double) as distance,
    donor.amount as donated,
    cast(null as double) as value
from passed
inner join firsts using (pool_id)
inner join step_sorted as donor on donor.rowid = greatest(last_donor, first_donor);

-- Step "brackets(y)", brackets: each person's amount, with the summary (s), bottom (d), top (e) and type (t) of the bracket.
-- Those with a valid amount need no join, and are kept apart for speed.
create or replace temp table step_worked_out as
with people as (
    select
        _row as row_id, _person as person, _home as home, _has_row as has_row, _may_take as may_take,
        _t <= 2 as is_settled,
        case
            when _amount is null and _is_control_imputed and _t in (2, 6) then 7
            else _t
        end as t,
        _is_control_imputed as is_control_imputed, _is_bracket_imputed as is_bracket_imputed,
        _given as given, _amount as amount, _contradicts as contradicts,
        if(_bracket_type = 3, _about, null) as about, _above as above, _below as below,
        0 as digits
    from step_people
    where not (_amount is not null and not _contradicts)
),
imputed as (
    select row_id, profile_id, donor_id, how, distance, donated, value from step_matches
)
select
    row_id, person, home, has_row, may_take, given, contradicts, profile_id, donor_id, distance,
    case when amount is not null then amount when is_settled then 0 else coalesce(about, imputed.value, donated) end as value,
    -- A value that is someone's reported amount keeps all its digits here, which a double may not.
    coalesce(amount, donated) as copied,
    case
        when amount is not null then null
        when is_settled then if(is_control_imputed, 'imputed answer', 'control')
        when about is not null then if(is_bracket_imputed, 'imputed answer', 'about')
        else how
    end as how,
    false as is_kept,
    case
        when t <= 2 then t - 3
        when contradicts or t = 7 then 0
        else digits
    end as s,
    case
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, above)
    end as d,
    case
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, below)
    end as e,
    t
from people
left join imputed using (row_id);

create or replace temp view step_outcomes as
select * from step_worked_out
union all by name
select
    _row as row_id, 1 as person, _row as home, _amount as value, _amount as copied, false as contradicts,
    -1 as s, _amount as d, _amount as e, 2 as t
from step_people
where _amount is not null and not _contradicts;

-- Step "brackets(y)", brackets: what goes in each row.
create or replace temp view step_amounts as
select
    round(person_1.value) as value_1,
    round(person_1.copied) as copied_1,
    if(copied_1 is null, value_1, null) as computed_1,
    frame."y" is not null as has_amount_1,
    person_1.how as how_1,
    person_1.s as s_1, person_1.d as d_1, person_1.e as e_1, person_1.t as t_1, person_1.donor_id as donor_id_1, person_1.profile_id as profile_id_1, person_1.distance as distance_1, 
    frame._row as row_id
from step_worked_out as person_1
inner join (
    select _row, "y" from work_rows where true and true
) as frame on frame._row = person_1.row_id;

-- Step "brackets(y)", brackets: describe the values that stay as they are.
alter table work_rows alter "y_s" type BIGINT using if("y" >= 0 and not "_state_y" in ('outside', 'skipped'), cast(-1 as BIGINT), "y_s");
alter table work_rows alter "y_d" type BIGINT using if("y" >= 0 and not "_state_y" in ('outside', 'skipped'), cast("y" as BIGINT), "y_d");
alter table work_rows alter "y_e" type BIGINT using if("y" >= 0 and not "_state_y" in ('outside', 'skipped'), cast("y" as BIGINT), "y_e");
alter table work_rows alter "y_t" type TINYINT using if("y" >= 0 and not "_state_y" in ('outside', 'skipped'), cast(2 as TINYINT), "y_t");

-- Step "brackets(y)", brackets: the amounts that change, and where each comes from. One that is out of range goes, even if nothing replaces it.
create or replace temp table step_values as
select
    step_amounts.how_1 is not null or t_1 is not null and step_amounts.value_1 is null and has_amount_1 as changes_1,
    coalesce(cast(copied_1 as BIGINT), cast(step_amounts.value_1 as BIGINT)) as value_1,
    if(coalesce(step_amounts.how_1 in ('control', 'about', 'household'), true), 'edited', 'imputed') as state_1,
    coalesce(step_amounts.how_1, 'out of range') as how_1,
    s_1, d_1, e_1, t_1, profile_id_1, distance_1,
    donor_id_1, null as donor_column_1,
    step_amounts.row_id
from step_amounts;

-- Step "brackets(y)", brackets: write the values.
update work_rows
set
    "y" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."y"),
    "_state_y" = if(step_values.changes_1, step_values.state_1, "_state_y"),
    "y_s" = step_values.s_1,
    "y_d" = step_values.d_1,
    "y_e" = step_values.e_1,
    "y_t" = step_values.t_1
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
    "id", "g", "_reported_x" as "x", "_reported_total" as "total", "y",
    "_reported_rest" as "rest", "y_s", "y_d", "y_e", "y_t",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
