-- Made by sqlimpute with seed 2001.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- Line  Contents
--   12  Read the input, check it, and make the work table.
--  154  "brackets(earnings)": Imputes earnings and the spouse's spouse_earnings within the bracket that was given, by
--         the mixed procedure.
--  665  "brackets(pension)": Imputes pension and the spouse's spouse_pension within the bracket that was given, by the
--         mixed procedure.
-- 1185  Put the result together.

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
    'incomes.csv',
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = ',', quote = '"', escape = '"', comment = '',
    columns = {'person': 'text', 'household': 'text', 'respondent': 'text', 'age': 'text', 'male': 'text',
        'schooling': 'text', 'has_earnings': 'text', 'earnings': 'text', 'earnings_1': 'text',
        'earnings_2': 'text', 'earnings_3': 'text', 'spouse_has_earnings': 'text',
        'spouse_earnings': 'text', 'spouse_earnings_1': 'text', 'spouse_earnings_2': 'text',
        'spouse_earnings_3': 'text', 'has_pension': 'text', 'pension': 'text', 'pension_1': 'text',
        'pension_2': 'text', 'pension_3': 'text', 'spouse_has_pension': 'text',
        'spouse_pension': 'text', 'spouse_pension_1': 'text', 'spouse_pension_2': 'text',
        'spouse_pension_3': 'text'}
);

create or replace temp view sqlimpute_text as from sqlimpute_cells;

create or replace temp macro sqlimpute_words(cell) as
if(trim(cell) in (''), null, trim(cell));

create or replace temp macro sqlimpute_cell(cell) as
if(trim(cell) in (''), null, trim(cell));

-- The input, with the types that all its rows allow.
create or replace temp view sqlimpute_input as
select
    cast(sqlimpute_cell("person") as BIGINT) as "person",
    cast(sqlimpute_cell("household") as BIGINT) as "household",
    cast(sqlimpute_cell("respondent") as BIGINT) as "respondent",
    cast(sqlimpute_cell("age") as BIGINT) as "age",
    cast(sqlimpute_cell("male") as BIGINT) as "male",
    cast(sqlimpute_cell("schooling") as BIGINT) as "schooling",
    cast(sqlimpute_cell("has_earnings") as BIGINT) as "has_earnings",
    cast(sqlimpute_cell("earnings") as BIGINT) as "earnings",
    cast(sqlimpute_cell("earnings_1") as BIGINT) as "earnings_1",
    cast(sqlimpute_cell("earnings_2") as BIGINT) as "earnings_2",
    cast(sqlimpute_cell("earnings_3") as BIGINT) as "earnings_3",
    cast(sqlimpute_cell("spouse_has_earnings") as BIGINT) as "spouse_has_earnings",
    cast(sqlimpute_cell("spouse_earnings") as BIGINT) as "spouse_earnings",
    cast(sqlimpute_cell("spouse_earnings_1") as BIGINT) as "spouse_earnings_1",
    cast(sqlimpute_cell("spouse_earnings_2") as BIGINT) as "spouse_earnings_2",
    cast(sqlimpute_cell("spouse_earnings_3") as BIGINT) as "spouse_earnings_3",
    cast(sqlimpute_cell("has_pension") as BIGINT) as "has_pension",
    cast(sqlimpute_cell("pension") as BIGINT) as "pension",
    cast(sqlimpute_cell("pension_1") as BIGINT) as "pension_1",
    cast(sqlimpute_cell("pension_2") as BIGINT) as "pension_2",
    cast(sqlimpute_cell("pension_3") as BIGINT) as "pension_3",
    cast(sqlimpute_cell("spouse_has_pension") as BIGINT) as "spouse_has_pension",
    cast(sqlimpute_cell("spouse_pension") as BIGINT) as "spouse_pension",
    cast(sqlimpute_cell("spouse_pension_1") as BIGINT) as "spouse_pension_1",
    cast(sqlimpute_cell("spouse_pension_2") as BIGINT) as "spouse_pension_2",
    cast(sqlimpute_cell("spouse_pension_3") as BIGINT) as "spouse_pension_3"
from sqlimpute_text;

-- Stop unless the input has the rows, in their order, that this script was made for.
set variable sqlimpute_input_is_same = (
    select if(count(*) = 1463 and coalesce(sum(md5_number_lower(line)), 0) = 13129118208315163164602, true,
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
    *,
    columns(['has_earnings', 'earnings', 'earnings_1', 'earnings_2', 'earnings_3',
        'spouse_has_earnings', 'spouse_earnings', 'spouse_earnings_1', 'spouse_earnings_2',
        'spouse_earnings_3', 'has_pension', 'pension', 'pension_1', 'pension_2', 'pension_3',
        'spouse_has_pension', 'spouse_pension', 'spouse_pension_1', 'spouse_pension_2',
        'spouse_pension_3']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_has_earnings",
    cast('reported' as sqlimpute_state) as "_state_earnings",
    cast('reported' as sqlimpute_state) as "_state_earnings_1",
    cast('reported' as sqlimpute_state) as "_state_earnings_2",
    cast('reported' as sqlimpute_state) as "_state_earnings_3",
    cast('reported' as sqlimpute_state) as "_state_spouse_has_earnings",
    cast('reported' as sqlimpute_state) as "_state_spouse_earnings",
    cast('reported' as sqlimpute_state) as "_state_spouse_earnings_1",
    cast('reported' as sqlimpute_state) as "_state_spouse_earnings_2",
    cast('reported' as sqlimpute_state) as "_state_spouse_earnings_3",
    cast('reported' as sqlimpute_state) as "_state_has_pension",
    cast('reported' as sqlimpute_state) as "_state_pension",
    cast('reported' as sqlimpute_state) as "_state_pension_1",
    cast('reported' as sqlimpute_state) as "_state_pension_2",
    cast('reported' as sqlimpute_state) as "_state_pension_3",
    cast('reported' as sqlimpute_state) as "_state_spouse_has_pension",
    cast('reported' as sqlimpute_state) as "_state_spouse_pension",
    cast('reported' as sqlimpute_state) as "_state_spouse_pension_1",
    cast('reported' as sqlimpute_state) as "_state_spouse_pension_2",
    cast('reported' as sqlimpute_state) as "_state_spouse_pension_3",
    cast(null as BIGINT) as "earnings_s",
    cast(null as BIGINT) as "earnings_d",
    cast(null as BIGINT) as "earnings_e",
    cast(null as TINYINT) as "earnings_t",
    cast(null as BIGINT) as "spouse_earnings_s",
    cast(null as BIGINT) as "spouse_earnings_d",
    cast(null as BIGINT) as "spouse_earnings_e",
    cast(null as TINYINT) as "spouse_earnings_t",
    cast(null as BIGINT) as "pension_s",
    cast(null as BIGINT) as "pension_d",
    cast(null as BIGINT) as "pension_e",
    cast(null as TINYINT) as "pension_t",
    cast(null as BIGINT) as "spouse_pension_s",
    cast(null as BIGINT) as "spouse_pension_d",
    cast(null as BIGINT) as "spouse_pension_e",
    cast(null as TINYINT) as "spouse_pension_t",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "brackets(earnings)", brackets: pair each respondent's row with the spouse's, if there is one.
create or replace temp table step_households as
select
    min(_row) filter (cast("respondent" as integer) = 1) as respondent_row,
    min(_row) filter (cast("respondent" as integer) = 0) as spouse_row
from work_rows
group by "household";

-- Step "brackets(earnings)", brackets: what each person's answers say. Types (t): 1 legitimately missing, 2 valid,
-- 3 closed bracket, 4 bottom-open, 5 top-open, 6 no bracket, 7 ownership unknown.
create or replace temp view step_people as
with said as (
    -- The respondent: the household's answers, with the person's own other columns.
    select
        person."household",
        person."respondent",
        person."age",
        person."male",
        person."schooling",
        person."has_earnings", person."_reported_has_earnings", person."_state_has_earnings",
        person."earnings", person."_reported_earnings", person."_state_earnings",
        person."earnings_1", person."_reported_earnings_1", person."_state_earnings_1",
        person."earnings_2", person."_reported_earnings_2", person."_state_earnings_2",
        person."earnings_3", person."_reported_earnings_3", person."_state_earnings_3",
        person."spouse_has_earnings", person."_reported_spouse_has_earnings", person."_state_spouse_has_earnings",
        person."spouse_earnings", person."_reported_spouse_earnings", person."_state_spouse_earnings",
        person."spouse_earnings_1", person."_reported_spouse_earnings_1", person."_state_spouse_earnings_1",
        person."spouse_earnings_2", person."_reported_spouse_earnings_2", person."_state_spouse_earnings_2",
        person."spouse_earnings_3", person."_reported_spouse_earnings_3", person."_state_spouse_earnings_3",
        person._weight, home._may_take, home._may_give,
        pair.respondent_row as _row,
        if(home."_state_earnings" = 'outside', null, home."earnings") as _given,
        home."_state_earnings" as _given_state,
        case
            when not home."_state_has_earnings" not in ('outside', 'skipped') then null
            when home."has_earnings" = cast(1 as BIGINT) then 'yes'
            when home."has_earnings" = cast(5 as BIGINT) then 'no'
            when home."has_earnings" is not null or false then 'unknown'
        end as _control,
        (false) as _is_control_imputed,
        (false) as _is_bracket_imputed,
        cast(coalesce(home."earnings_1", 0) as tinyint) as _answer1,
        cast(coalesce(home."earnings_2", 0) as tinyint) as _answer2,
        cast(coalesce(home."earnings_3", 0) as tinyint) as _answer3,
        1 as _person,
        true as _has_row,
        pair.respondent_row as _home
    from step_households as pair
    inner join (
        select
        "earnings", "_reported_earnings", "_state_earnings",
        "has_earnings", "_reported_has_earnings", "_state_has_earnings",
        "earnings_1", "_reported_earnings_1", "_state_earnings_1",
        "earnings_2", "_reported_earnings_2", "_state_earnings_2",
        "earnings_3", "_reported_earnings_3", "_state_earnings_3",
        "earnings_s",
        "earnings_d",
        "earnings_e",
        "earnings_t",
        true as _may_take, true as _may_give, _row
        from work_rows
        where true
    ) as home on home._row = pair.respondent_row
    inner join work_rows as person on person._row = pair.respondent_row
    union all
    -- The spouse: the household's answers, with the person's own other columns.
    select
        person."household",
        person."respondent",
        person."age",
        person."male",
        person."schooling",
        person."has_earnings", person."_reported_has_earnings", person."_state_has_earnings",
        person."earnings", person."_reported_earnings", person."_state_earnings",
        person."earnings_1", person."_reported_earnings_1", person."_state_earnings_1",
        person."earnings_2", person."_reported_earnings_2", person."_state_earnings_2",
        person."earnings_3", person."_reported_earnings_3", person."_state_earnings_3",
        person."spouse_has_earnings", person."_reported_spouse_has_earnings", person."_state_spouse_has_earnings",
        person."spouse_earnings", person."_reported_spouse_earnings", person."_state_spouse_earnings",
        person."spouse_earnings_1", person."_reported_spouse_earnings_1", person."_state_spouse_earnings_1",
        person."spouse_earnings_2", person."_reported_spouse_earnings_2", person."_state_spouse_earnings_2",
        person."spouse_earnings_3", person."_reported_spouse_earnings_3", person."_state_spouse_earnings_3",
        person._weight, home._may_take, home._may_give,
        coalesce(pair.spouse_row, pair.respondent_row + 2147483648) as _row,
        if(home."_state_spouse_earnings" = 'outside', null, home."spouse_earnings") as _given,
        home."_state_spouse_earnings" as _given_state,
        case
            when not home."_state_spouse_has_earnings" not in ('outside', 'skipped') then null
            when home."spouse_has_earnings" = cast(1 as BIGINT) then 'yes'
            when home."spouse_has_earnings" = cast(5 as BIGINT) then 'no'
            when home."spouse_has_earnings" is not null or false then 'unknown'
        end as _control,
        (false) as _is_control_imputed,
        (false) as _is_bracket_imputed,
        cast(coalesce(home."spouse_earnings_1", 0) as tinyint) as _answer1,
        cast(coalesce(home."spouse_earnings_2", 0) as tinyint) as _answer2,
        cast(coalesce(home."spouse_earnings_3", 0) as tinyint) as _answer3,
        2 as _person,
        pair.spouse_row is not null as _has_row,
        pair.respondent_row as _home
    from step_households as pair
    inner join (
        select
        "spouse_earnings", "_reported_spouse_earnings", "_state_spouse_earnings",
        "spouse_has_earnings", "_reported_spouse_has_earnings", "_state_spouse_has_earnings",
        "spouse_earnings_1", "_reported_spouse_earnings_1", "_state_spouse_earnings_1",
        "spouse_earnings_2", "_reported_spouse_earnings_2", "_state_spouse_earnings_2",
        "spouse_earnings_3", "_reported_spouse_earnings_3", "_state_spouse_earnings_3",
        "spouse_earnings_s",
        "spouse_earnings_d",
        "spouse_earnings_e",
        "spouse_earnings_t",
        true as _may_take, true as _may_give, _row
        from work_rows
        where true
    ) as home on home._row = pair.respondent_row
    inner join work_rows as person on person._row = coalesce(pair.spouse_row, pair.respondent_row)

),
bounded as (
    select
        *,
        if(_given >= 0 and _given <= 9999996, _given, null) as _amount,
        case when _answer3 = 5 then 60000 when _answer2 = 5 then 25000 when _answer1 = 5 then 10000 end as _above,
        case when _answer1 = 1 then 10000 when _answer2 = 1 then 25000 when _answer3 = 1 then 60000 end as _below,
        case when _answer3 = 3 then 60000 when _answer2 = 3 then 25000 when _answer1 = 3 then 10000 end as _about,
        case when _answer1 = 3 then 10000 when _answer2 = 3 then 25000 when _answer3 = 3 then 60000 end as _also_about
    from said
),
checked as (
    select
        *,
        coalesce(
            _above >= _below or _above >= _about or _about >= _below or _about > _also_about
                or _below <= 0 or _above >= 9999996,
            false
        ) as _contradicts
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

-- Step "brackets(earnings)", brackets: whose ownership is unknown, and who said yes or no.
create or replace temp table step_roles as
with assigned as (
    select
        *,
        case
            when _may_take and _t = 7 then step_role 'recipient'
            when _control in ('yes', 'no') and not _is_control_imputed then step_role 'donor'
        end as _role
    from step_people
),
people as not materialized (
    select
        _row as row_id,
        if((_has_row and not ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null))), (0.4011299435028249e0
        + coalesce(-0.038208777086608144e0 * (cast("age" as double) - 66.75353107344633e0), 0)
        + coalesce(-0.0016836858885013646e0 * (cast("male" as double) - 0.5098870056497176e0), 0)
        + coalesce(0.007795731806622696e0 * (cast("schooling" as double) - 12.980225988700566e0), 0)), null) as score,
        _t not in (3, 4) as may_score,
        ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null)) as lacks_score,
        cast(_control = 'yes' as integer) as amount,
        _role as role
    from assigned
    where _role is not null
),
recipients as not materialized (
    select * exclude (may_score), may_score and score is not null as by_score from people where role = 'recipient'
),
placed as (
    select * from recipients
    union all by name
    -- A donor stands once for each kind of recipient that it can serve.
    select people.* exclude (may_score), kinds.by_score
    from people
    cross join (select distinct by_score from recipients) as kinds
    where role = 'donor'
        and (score is not null or not kinds.by_score)
)
select
    placed.* exclude (by_score) replace (if(by_score, score, null) as score),
    by_score as strict_1,
from placed;

-- Step "brackets(earnings)", brackets: form a pool of donors and recipients from each class.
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

-- Step "brackets(earnings)", brackets: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, score, amount, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1;

-- Step "brackets(earnings)", brackets: the immediate-neighbour rule. In the order of the score, if there is one, and then of a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
    select *, cast(sqlimpute_round(sqlimpute_round(row_id::ubigint, 3662518194::ubigint), 3796626202::ubigint) as uinteger) as shuffle from step_members
)
select pool_id, profile_id, row_id, is_recipient, score, amount
from shuffled
order by pool_id, score, shuffle;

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
    if(passed.score is null, 'donor', 'score') as how,
    if(passed.score = donor.score, 0, abs(passed.score - donor.score)) as distance,
    donor.amount as donated,
    cast(null as double) as value
from passed
inner join firsts using (pool_id)
inner join step_sorted as donor on donor.rowid = greatest(last_donor, first_donor);

-- Step "brackets(earnings)", brackets: the imputed ownership.
create or replace temp table step_owners as
select 1 as imputation_id, row_id, profile_id, donor_id, distance, donated = 1 as owns, how from step_matches;

-- Step "brackets(earnings)", brackets: who needs an amount, and who has one to give.
create or replace temp table step_roles as
with assigned as (
    select
        *,
        case
            when _may_take and _t between 3 and 6 and (_about is null or _contradicts) then step_role 'recipient'
            when (1, _row) in (select (imputation_id, row_id) from step_owners where owns) then step_role 'recipient'
            when _amount <> 0 and _given_state not in ('imputed', 'amended') then step_role 'donor'
        end as _role
    from step_people
),
people as not materialized (
    select
        _row as row_id,
        if((_has_row and not ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null))), (10.245933266305421e0
        + coalesce(-0.0027890075839972633e0 * (cast("age" as double) - 59.21065989847716e0), 0)
        + coalesce(0.36469490427162565e0 * (cast("male" as double) - 0.5e0), 0)
        + coalesce(0.0892092880744077e0 * (cast("schooling" as double) - 12.98730964467005e0), 0)), null) as score,
        _t not in (3, 4) as may_score,
        ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null)) as lacks_score,
        if(_t between 3 and 5, _above, null) as low,
        if(_t between 3 and 5, _below, null) as high,
        _amount as amount,
        _role as role
    from assigned
    where _role is not null
),
recipients as not materialized (
    select * exclude (may_score), may_score and score is not null as by_score from people where role = 'recipient'
),
placed as (
    select * from recipients
    union all by name
    -- A donor stands once for each kind of recipient that it can serve: those whose bracket holds its amount.
    select people.* exclude (may_score, low, high), kinds.by_score, kinds.low, kinds.high
    from people
    cross join (select distinct by_score, low, high from recipients) as kinds
    where role = 'donor'
        and (score is not null or not kinds.by_score)
        and amount >= coalesce(cast(kinds.low as double), '-inf')
        and (amount > kinds.low) is not false
        and amount <= coalesce(cast(kinds.high as double), 'inf')
        and (amount < kinds.high) is not false
)
select
    placed.* exclude (by_score, low, high) replace (if(by_score, score, null) as score),
    by_score as strict_1,
    low as strict_2,
    high as strict_3,
from placed;

-- Step "brackets(earnings)", brackets: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, strict_1, strict_2, strict_3, count(*) as row_count,
    10000000000 + cast(row_number() over (order by role, strict_1, strict_2, strict_3) as integer) as profile_id,
    cast(dense_rank() over (order by strict_1, strict_2, strict_3) as integer) as pool_id,
    0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by strict_1, strict_2, strict_3) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by strict_1, strict_2, strict_3) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, strict_1, strict_2, strict_3;

-- Step "brackets(earnings)", brackets: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, score, amount, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.strict_2 is not distinct from step_profiles.strict_2
    and step_roles.strict_3 is not distinct from step_profiles.strict_3;

-- Step "brackets(earnings)", brackets: the immediate-neighbour rule. In the order of the score, if there is one, and then of a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
    select *, cast(sqlimpute_round(sqlimpute_round(row_id::ubigint, 3604582075::ubigint), 679463414::ubigint) as uinteger) as shuffle from step_members
)
select pool_id, profile_id, row_id, is_recipient, score, amount
from shuffled
order by pool_id, score, shuffle;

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
    if(passed.score is null, 'donor', 'score') as how,
    if(passed.score = donor.score, 0, abs(passed.score - donor.score)) as distance,
    donor.amount as donated,
    cast(null as double) as value
from passed
inner join firsts using (pool_id)
inner join step_sorted as donor on donor.rowid = greatest(last_donor, first_donor);

-- Step "brackets(earnings)", brackets: a bracket with no donor gives its midpoint, or 1 more than the bottom of a top-open one.
create or replace temp table step_matches as
with unserved as (
    select
        row_id, profile_id,
        -- The least and the greatest value in the bracket that the column can hold, in units of its last digit.
        greatest(floor(round(cast(step_roles.strict_2 as double) * 1e0, 6)) + 1, ceil(round(cast(0 as double) * 1e0, 6))) as lowest,
        least(ceil(round(cast(step_roles.strict_3 as double) * 1e0, 6)) - 1, floor(round(cast(9999996 as double) * 1e0, 6))) as highest,
        if(step_roles.strict_3 is null, 'above bracket', 'midpoint') as how,
        if(
            step_roles.strict_3 is null,
            least(greatest(step_roles.strict_2, 0) + 1, 9999996),
            greatest(step_roles.strict_2, 0) / 2 + step_roles.strict_3 / 2
        ) as value
    from step_roles
    inner join step_profiles
    on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.strict_2 is not distinct from step_profiles.strict_2
    and step_roles.strict_3 is not distinct from step_profiles.strict_3
    where step_profiles.role = 'recipient' and pool_donors = 0 and coalesce(step_roles.strict_2, step_roles.strict_3) is not null
)
select * from step_matches
union all by name
select
    row_id, profile_id,
    if(lowest > highest, 'beside bracket', how) as how,
    case
        when lowest > highest then value
        when round(round(cast(value as double) * 1e0, 6)) < lowest then lowest / 1e0
        when round(round(cast(value as double) * 1e0, 6)) > highest then highest / 1e0
        else value
    end as value
from unserved;

-- Step "brackets(earnings)", brackets: each person's amount, with the summary (s), bottom (d), top (e) and type (t) of the bracket.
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
        0 + cast(_answer1 as bigint) * 1 + cast(_answer2 as bigint) * 10 + cast(_answer3 as bigint) * 100 as digits
    from step_people
),
imputed as (
    select row_id, profile_id, donor_id, how, distance, donated, value from step_matches
    union all
    select row_id, profile_id, donor_id, 'ownership', distance, null, 0 from step_owners where not owns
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
        when t = 1 and not has_row then -1
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, above)
    end as d,
    case
        when t = 1 and not has_row then -1
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, below)
    end as e,
    t
from people
left join imputed using (row_id);

create or replace temp view step_outcomes as
select * from step_worked_out;

-- Step "brackets(earnings)", brackets: what goes in each row; both rows of a household get both people's values.
create or replace temp view step_amounts as
select
    round(person_1.value) as value_1,
    round(person_1.copied) as copied_1,
    if(copied_1 is null, value_1, null) as computed_1,
    frame."earnings" is not null as has_amount_1,
    coalesce(person_1.how, if(person_1.value is not null and not has_amount_1, if(person_1.is_kept, 'imputed household', 'household'), null)) as how_1,
    person_1.s as s_1, person_1.d as d_1, person_1.e as e_1, person_1.t as t_1, person_1.donor_id as donor_id_1, person_1.profile_id as profile_id_1, person_1.distance as distance_1, 
    round(person_2.value) as value_2,
    round(person_2.copied) as copied_2,
    if(copied_2 is null, value_2, null) as computed_2,
    frame."spouse_earnings" is not null as has_amount_2,
    coalesce(person_2.how, if(person_2.value is not null and not has_amount_2, if(person_2.is_kept, 'imputed household', 'household'), null)) as how_2,
    person_2.s as s_2, person_2.d as d_2, person_2.e as e_2, person_2.t as t_2, person_2.donor_id as donor_id_2, person_2.profile_id as profile_id_2, person_2.distance as distance_2, 
    frame._row as row_id
from (select respondent_row as home, unnest([respondent_row, spouse_row]) as row_id from step_households) as members
inner join (
    select _row, "earnings", "spouse_earnings" from work_rows where true and true
) as frame on frame._row = members.row_id
left join step_outcomes as person_1 on person_1.home = members.home and person_1.person = 1
left join step_outcomes as person_2 on person_2.home = members.home and person_2.person = 2;

-- Step "brackets(earnings)", brackets: the amounts that change, and where each comes from. One that is out of range goes, even if nothing replaces it.
create or replace temp table step_values as
select
    step_amounts.how_1 is not null or t_1 is not null and step_amounts.value_1 is null and has_amount_1 as changes_1,
    coalesce(cast(copied_1 as BIGINT), cast(step_amounts.value_1 as BIGINT)) as value_1,
    if(coalesce(step_amounts.how_1 in ('control', 'about', 'household'), true), 'edited', 'imputed') as state_1,
    coalesce(step_amounts.how_1, 'out of range') as how_1,
    s_1, d_1, e_1, t_1, profile_id_1, distance_1,
    if(donor_1.has_row, donor_1.row_id, donor_1.home) as donor_id_1,
    if(donor_1.person <> 1, ['earnings', 'spouse_earnings'][donor_1.person], null) as donor_column_1,
    step_amounts.how_2 is not null or t_2 is not null and step_amounts.value_2 is null and has_amount_2 as changes_2,
    coalesce(cast(copied_2 as BIGINT), cast(step_amounts.value_2 as BIGINT)) as value_2,
    if(coalesce(step_amounts.how_2 in ('control', 'about', 'household'), true), 'edited', 'imputed') as state_2,
    coalesce(step_amounts.how_2, 'out of range') as how_2,
    s_2, d_2, e_2, t_2, profile_id_2, distance_2,
    if(donor_2.has_row, donor_2.row_id, donor_2.home) as donor_id_2,
    if(donor_2.person <> 2, ['earnings', 'spouse_earnings'][donor_2.person], null) as donor_column_2,
    step_amounts.row_id
from step_amounts
left join step_outcomes as donor_1 on donor_1.row_id = step_amounts.donor_id_1
left join step_outcomes as donor_2 on donor_2.row_id = step_amounts.donor_id_2;

-- Step "brackets(earnings)", brackets: write the values.
update work_rows
set
    "earnings" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."earnings"),
    "_state_earnings" = if(step_values.changes_1, step_values.state_1, "_state_earnings"),
    "spouse_earnings" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."spouse_earnings"),
    "_state_spouse_earnings" = if(step_values.changes_2, step_values.state_2, "_state_spouse_earnings"),
    "earnings_s" = step_values.s_1,
    "earnings_d" = step_values.d_1,
    "earnings_e" = step_values.e_1,
    "earnings_t" = step_values.t_1,
    "spouse_earnings_s" = step_values.s_2,
    "spouse_earnings_d" = step_values.d_2,
    "spouse_earnings_e" = step_values.e_2,
    "spouse_earnings_t" = step_values.t_2
from step_values
where work_rows._row = step_values.row_id;

-- Step "brackets(pension)", brackets: pair each respondent's row with the spouse's, if there is one.
create or replace temp table step_households as
select
    min(_row) filter (cast("respondent" as integer) = 1) as respondent_row,
    min(_row) filter (cast("respondent" as integer) = 0) as spouse_row
from work_rows
group by "household";

-- Step "brackets(pension)", brackets: what each person's answers say. Types (t): 1 legitimately missing, 2 valid,
-- 3 closed bracket, 4 bottom-open, 5 top-open, 6 no bracket, 7 ownership unknown.
create or replace temp view step_people as
with said as (
    -- The respondent: the household's answers, with the person's own other columns.
    select
        person."household",
        person."respondent",
        person."age",
        person."male",
        person."schooling",
        person."has_pension", person."_reported_has_pension", person."_state_has_pension",
        person."pension", person."_reported_pension", person."_state_pension",
        person."pension_1", person."_reported_pension_1", person."_state_pension_1",
        person."pension_2", person."_reported_pension_2", person."_state_pension_2",
        person."pension_3", person."_reported_pension_3", person."_state_pension_3",
        person."spouse_has_pension", person."_reported_spouse_has_pension", person."_state_spouse_has_pension",
        person."spouse_pension", person."_reported_spouse_pension", person."_state_spouse_pension",
        person."spouse_pension_1", person."_reported_spouse_pension_1", person."_state_spouse_pension_1",
        person."spouse_pension_2", person."_reported_spouse_pension_2", person."_state_spouse_pension_2",
        person."spouse_pension_3", person."_reported_spouse_pension_3", person."_state_spouse_pension_3",
        person._weight, home._may_take, home._may_give,
        pair.respondent_row as _row,
        if(home."_state_pension" = 'outside', null, home."pension") as _given,
        home."_state_pension" as _given_state,
        case
            when not home."_state_has_pension" not in ('outside', 'skipped') then null
            when home."has_pension" = cast(1 as BIGINT) then 'yes'
            when home."has_pension" = cast(5 as BIGINT) then 'no'
            when home."has_pension" is not null or false then 'unknown'
        end as _control,
        (false) as _is_control_imputed,
        (false) as _is_bracket_imputed,
        cast(coalesce(home."pension_1", 0) as tinyint) as _answer1,
        cast(coalesce(home."pension_2", 0) as tinyint) as _answer2,
        cast(coalesce(home."pension_3", 0) as tinyint) as _answer3,
        1 as _person,
        true as _has_row,
        pair.respondent_row as _home
    from step_households as pair
    inner join (
        select
        "pension", "_reported_pension", "_state_pension",
        "has_pension", "_reported_has_pension", "_state_has_pension",
        "pension_1", "_reported_pension_1", "_state_pension_1",
        "pension_2", "_reported_pension_2", "_state_pension_2",
        "pension_3", "_reported_pension_3", "_state_pension_3",
        "pension_s",
        "pension_d",
        "pension_e",
        "pension_t",
        true as _may_take, true as _may_give, _row
        from work_rows
        where true
    ) as home on home._row = pair.respondent_row
    inner join work_rows as person on person._row = pair.respondent_row
    union all
    -- The spouse: the household's answers, with the person's own other columns.
    select
        person."household",
        person."respondent",
        person."age",
        person."male",
        person."schooling",
        person."has_pension", person."_reported_has_pension", person."_state_has_pension",
        person."pension", person."_reported_pension", person."_state_pension",
        person."pension_1", person."_reported_pension_1", person."_state_pension_1",
        person."pension_2", person."_reported_pension_2", person."_state_pension_2",
        person."pension_3", person."_reported_pension_3", person."_state_pension_3",
        person."spouse_has_pension", person."_reported_spouse_has_pension", person."_state_spouse_has_pension",
        person."spouse_pension", person."_reported_spouse_pension", person."_state_spouse_pension",
        person."spouse_pension_1", person."_reported_spouse_pension_1", person."_state_spouse_pension_1",
        person."spouse_pension_2", person."_reported_spouse_pension_2", person."_state_spouse_pension_2",
        person."spouse_pension_3", person."_reported_spouse_pension_3", person."_state_spouse_pension_3",
        person._weight, home._may_take, home._may_give,
        coalesce(pair.spouse_row, pair.respondent_row + 2147483648) as _row,
        if(home."_state_spouse_pension" = 'outside', null, home."spouse_pension") as _given,
        home."_state_spouse_pension" as _given_state,
        case
            when not home."_state_spouse_has_pension" not in ('outside', 'skipped') then null
            when home."spouse_has_pension" = cast(1 as BIGINT) then 'yes'
            when home."spouse_has_pension" = cast(5 as BIGINT) then 'no'
            when home."spouse_has_pension" is not null or false then 'unknown'
        end as _control,
        (false) as _is_control_imputed,
        (false) as _is_bracket_imputed,
        cast(coalesce(home."spouse_pension_1", 0) as tinyint) as _answer1,
        cast(coalesce(home."spouse_pension_2", 0) as tinyint) as _answer2,
        cast(coalesce(home."spouse_pension_3", 0) as tinyint) as _answer3,
        2 as _person,
        pair.spouse_row is not null as _has_row,
        pair.respondent_row as _home
    from step_households as pair
    inner join (
        select
        "spouse_pension", "_reported_spouse_pension", "_state_spouse_pension",
        "spouse_has_pension", "_reported_spouse_has_pension", "_state_spouse_has_pension",
        "spouse_pension_1", "_reported_spouse_pension_1", "_state_spouse_pension_1",
        "spouse_pension_2", "_reported_spouse_pension_2", "_state_spouse_pension_2",
        "spouse_pension_3", "_reported_spouse_pension_3", "_state_spouse_pension_3",
        "spouse_pension_s",
        "spouse_pension_d",
        "spouse_pension_e",
        "spouse_pension_t",
        true as _may_take, true as _may_give, _row
        from work_rows
        where true
    ) as home on home._row = pair.respondent_row
    inner join work_rows as person on person._row = coalesce(pair.spouse_row, pair.respondent_row)

),
bounded as (
    select
        *,
        if(_given >= 0 and _given <= 9999996, _given, null) as _amount,
        case when _answer3 = 5 then 30000 when _answer2 = 5 then 12000 when _answer1 = 5 then 5000 end as _above,
        case when _answer1 = 1 then 5000 when _answer2 = 1 then 12000 when _answer3 = 1 then 30000 end as _below,
        case when _answer3 = 3 then 30000 when _answer2 = 3 then 12000 when _answer1 = 3 then 5000 end as _about,
        case when _answer1 = 3 then 5000 when _answer2 = 3 then 12000 when _answer3 = 3 then 30000 end as _also_about
    from said
),
checked as (
    select
        *,
        coalesce(
            _above >= _below or _above >= _about or _about >= _below or _about > _also_about
                or _below <= 0 or _above >= 9999996,
            false
        ) as _contradicts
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

-- Step "brackets(pension)", brackets: whose ownership is unknown, and who said yes or no.
create or replace temp table step_roles as
with assigned as (
    select
        *,
        case
            when _may_take and _t = 7 then step_role 'recipient'
            when _control in ('yes', 'no') and not _is_control_imputed then step_role 'donor'
        end as _role
    from step_people
),
people as not materialized (
    select
        _row as row_id,
        if((_has_row and not ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null))), (0.5172900494001411e0
        + coalesce(0.039163218867992844e0 * (cast("age" as double) - 66.77346506704305e0), 0)
        + coalesce(-0.015223251423237895e0 * (cast("male" as double) - 0.5102328863796753e0), 0)
        + coalesce(-0.0026740714922298923e0 * (cast("schooling" as double) - 12.944954128440367e0), 0)), null) as score,
        _t not in (3, 4) as may_score,
        ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null)) as lacks_score,
        cast(_control = 'yes' as integer) as amount,
        _role as role
    from assigned
    where _role is not null
),
recipients as not materialized (
    select * exclude (may_score), may_score and score is not null as by_score from people where role = 'recipient'
),
placed as (
    select * from recipients
    union all by name
    -- A donor stands once for each kind of recipient that it can serve.
    select people.* exclude (may_score), kinds.by_score
    from people
    cross join (select distinct by_score from recipients) as kinds
    where role = 'donor'
        and (score is not null or not kinds.by_score)
)
select
    placed.* exclude (by_score) replace (if(by_score, score, null) as score),
    by_score as strict_1,
from placed;

-- Step "brackets(pension)", brackets: form a pool of donors and recipients from each class.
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

-- Step "brackets(pension)", brackets: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, score, amount, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1;

-- Step "brackets(pension)", brackets: the immediate-neighbour rule. In the order of the score, if there is one, and then of a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
    select *, cast(sqlimpute_round(sqlimpute_round(row_id::ubigint, 3699443639::ubigint), 1579396702::ubigint) as uinteger) as shuffle from step_members
)
select pool_id, profile_id, row_id, is_recipient, score, amount
from shuffled
order by pool_id, score, shuffle;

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
    if(passed.score is null, 'donor', 'score') as how,
    if(passed.score = donor.score, 0, abs(passed.score - donor.score)) as distance,
    donor.amount as donated,
    cast(null as double) as value
from passed
inner join firsts using (pool_id)
inner join step_sorted as donor on donor.rowid = greatest(last_donor, first_donor);

-- Step "brackets(pension)", brackets: the imputed ownership.
create or replace temp table step_owners as
select 1 as imputation_id, row_id, profile_id, donor_id, distance, donated = 1 as owns, how from step_matches;

-- Step "brackets(pension)", brackets: who needs an amount, and who has one to give.
create or replace temp table step_roles as
with assigned as (
    select
        *,
        case
            when _may_take and _t between 3 and 6 and (_about is null or _contradicts) then step_role 'recipient'
            when (1, _row) in (select (imputation_id, row_id) from step_owners where owns) then step_role 'recipient'
            when _amount <> 0 and _given_state not in ('imputed', 'amended') then step_role 'donor'
        end as _role
    from step_people
),
people as not materialized (
    select
        _row as row_id,
        if((_has_row and not ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null))), (9.386060582765467e0
        + coalesce(0.0040242291066816755e0 * (cast("age" as double) - 72.7572463768116e0), 0)
        + coalesce(0.2145790805562931e0 * (cast("male" as double) - 0.48007246376811596e0), 0)
        + coalesce(0.10054434247966383e0 * (cast("schooling" as double) - 12.753623188405797e0), 0)), null) as score,
        _t not in (3, 4) as may_score,
        ((cast("age" as double) is null) or (cast("male" as double) is null) or (cast("schooling" as double) is null)) as lacks_score,
        if(_t between 3 and 5, _above, null) as low,
        if(_t between 3 and 5, _below, null) as high,
        _amount as amount,
        _role as role
    from assigned
    where _role is not null
),
recipients as not materialized (
    select * exclude (may_score), may_score and score is not null as by_score from people where role = 'recipient'
),
placed as (
    select * from recipients
    union all by name
    -- A donor stands once for each kind of recipient that it can serve: those whose bracket holds its amount.
    select people.* exclude (may_score, low, high), kinds.by_score, kinds.low, kinds.high
    from people
    cross join (select distinct by_score, low, high from recipients) as kinds
    where role = 'donor'
        and (score is not null or not kinds.by_score)
        and amount >= coalesce(cast(kinds.low as double), '-inf')
        and (amount > kinds.low) is not false
        and amount <= coalesce(cast(kinds.high as double), 'inf')
        and (amount < kinds.high) is not false
)
select
    placed.* exclude (by_score, low, high) replace (if(by_score, score, null) as score),
    by_score as strict_1,
    low as strict_2,
    high as strict_3,
from placed;

-- Step "brackets(pension)", brackets: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    role, strict_1, strict_2, strict_3, count(*) as row_count,
    10000000000 + cast(row_number() over (order by role, strict_1, strict_2, strict_3) as integer) as profile_id,
    cast(dense_rank() over (order by strict_1, strict_2, strict_3) as integer) as pool_id,
    0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by strict_1, strict_2, strict_3) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by strict_1, strict_2, strict_3) as is_served
from step_roles
where role in ('donor', 'recipient')
group by role, strict_1, strict_2, strict_3;

-- Step "brackets(pension)", brackets: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, score, amount, step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.strict_2 is not distinct from step_profiles.strict_2
    and step_roles.strict_3 is not distinct from step_profiles.strict_3;

-- Step "brackets(pension)", brackets: the immediate-neighbour rule. In the order of the score, if there is one, and then of a
-- random number, a recipient takes the donor before it, or else the one after.
create or replace temp table step_sorted as
with shuffled as (
    select *, cast(sqlimpute_round(sqlimpute_round(row_id::ubigint, 3820690839::ubigint), 2599324862::ubigint) as uinteger) as shuffle from step_members
)
select pool_id, profile_id, row_id, is_recipient, score, amount
from shuffled
order by pool_id, score, shuffle;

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
    if(passed.score is null, 'donor', 'score') as how,
    if(passed.score = donor.score, 0, abs(passed.score - donor.score)) as distance,
    donor.amount as donated,
    cast(null as double) as value
from passed
inner join firsts using (pool_id)
inner join step_sorted as donor on donor.rowid = greatest(last_donor, first_donor);

-- Step "brackets(pension)", brackets: a bracket with no donor gives its midpoint, or 1 more than the bottom of a top-open one.
create or replace temp table step_matches as
with unserved as (
    select
        row_id, profile_id,
        -- The least and the greatest value in the bracket that the column can hold, in units of its last digit.
        greatest(floor(round(cast(step_roles.strict_2 as double) * 1e0, 6)) + 1, ceil(round(cast(0 as double) * 1e0, 6))) as lowest,
        least(ceil(round(cast(step_roles.strict_3 as double) * 1e0, 6)) - 1, floor(round(cast(9999996 as double) * 1e0, 6))) as highest,
        if(step_roles.strict_3 is null, 'above bracket', 'midpoint') as how,
        if(
            step_roles.strict_3 is null,
            least(greatest(step_roles.strict_2, 0) + 1, 9999996),
            greatest(step_roles.strict_2, 0) / 2 + step_roles.strict_3 / 2
        ) as value
    from step_roles
    inner join step_profiles
    on step_roles.role = step_profiles.role
    and step_roles.strict_1 is not distinct from step_profiles.strict_1
    and step_roles.strict_2 is not distinct from step_profiles.strict_2
    and step_roles.strict_3 is not distinct from step_profiles.strict_3
    where step_profiles.role = 'recipient' and pool_donors = 0 and coalesce(step_roles.strict_2, step_roles.strict_3) is not null
)
select * from step_matches
union all by name
select
    row_id, profile_id,
    if(lowest > highest, 'beside bracket', how) as how,
    case
        when lowest > highest then value
        when round(round(cast(value as double) * 1e0, 6)) < lowest then lowest / 1e0
        when round(round(cast(value as double) * 1e0, 6)) > highest then highest / 1e0
        else value
    end as value
from unserved;

-- Step "brackets(pension)", brackets: each person's amount, with the summary (s), bottom (d), top (e) and type (t) of the bracket.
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
        0 + cast(_answer1 as bigint) * 1 + cast(_answer2 as bigint) * 10 + cast(_answer3 as bigint) * 100 as digits
    from step_people
),
imputed as (
    select row_id, profile_id, donor_id, how, distance, donated, value from step_matches
    union all
    select row_id, profile_id, donor_id, 'ownership', distance, null, 0 from step_owners where not owns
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
        when t = 1 and not has_row then -1
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, above)
    end as d,
    case
        when t = 1 and not has_row then -1
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, below)
    end as e,
    t
from people
left join imputed using (row_id);

create or replace temp view step_outcomes as
select * from step_worked_out;

-- Step "brackets(pension)", brackets: what goes in each row; both rows of a household get both people's values.
create or replace temp view step_amounts as
select
    round(person_1.value) as value_1,
    round(person_1.copied) as copied_1,
    if(copied_1 is null, value_1, null) as computed_1,
    frame."pension" is not null as has_amount_1,
    coalesce(person_1.how, if(person_1.value is not null and not has_amount_1, if(person_1.is_kept, 'imputed household', 'household'), null)) as how_1,
    person_1.s as s_1, person_1.d as d_1, person_1.e as e_1, person_1.t as t_1, person_1.donor_id as donor_id_1, person_1.profile_id as profile_id_1, person_1.distance as distance_1, 
    round(person_2.value) as value_2,
    round(person_2.copied) as copied_2,
    if(copied_2 is null, value_2, null) as computed_2,
    frame."spouse_pension" is not null as has_amount_2,
    coalesce(person_2.how, if(person_2.value is not null and not has_amount_2, if(person_2.is_kept, 'imputed household', 'household'), null)) as how_2,
    person_2.s as s_2, person_2.d as d_2, person_2.e as e_2, person_2.t as t_2, person_2.donor_id as donor_id_2, person_2.profile_id as profile_id_2, person_2.distance as distance_2, 
    frame._row as row_id
from (select respondent_row as home, unnest([respondent_row, spouse_row]) as row_id from step_households) as members
inner join (
    select _row, "pension", "spouse_pension" from work_rows where true and true
) as frame on frame._row = members.row_id
left join step_outcomes as person_1 on person_1.home = members.home and person_1.person = 1
left join step_outcomes as person_2 on person_2.home = members.home and person_2.person = 2;

-- Step "brackets(pension)", brackets: the amounts that change, and where each comes from. One that is out of range goes, even if nothing replaces it.
create or replace temp table step_values as
select
    step_amounts.how_1 is not null or t_1 is not null and step_amounts.value_1 is null and has_amount_1 as changes_1,
    coalesce(cast(copied_1 as BIGINT), cast(step_amounts.value_1 as BIGINT)) as value_1,
    if(coalesce(step_amounts.how_1 in ('control', 'about', 'household'), true), 'edited', 'imputed') as state_1,
    coalesce(step_amounts.how_1, 'out of range') as how_1,
    s_1, d_1, e_1, t_1, profile_id_1, distance_1,
    if(donor_1.has_row, donor_1.row_id, donor_1.home) as donor_id_1,
    if(donor_1.person <> 1, ['pension', 'spouse_pension'][donor_1.person], null) as donor_column_1,
    step_amounts.how_2 is not null or t_2 is not null and step_amounts.value_2 is null and has_amount_2 as changes_2,
    coalesce(cast(copied_2 as BIGINT), cast(step_amounts.value_2 as BIGINT)) as value_2,
    if(coalesce(step_amounts.how_2 in ('control', 'about', 'household'), true), 'edited', 'imputed') as state_2,
    coalesce(step_amounts.how_2, 'out of range') as how_2,
    s_2, d_2, e_2, t_2, profile_id_2, distance_2,
    if(donor_2.has_row, donor_2.row_id, donor_2.home) as donor_id_2,
    if(donor_2.person <> 2, ['pension', 'spouse_pension'][donor_2.person], null) as donor_column_2,
    step_amounts.row_id
from step_amounts
left join step_outcomes as donor_1 on donor_1.row_id = step_amounts.donor_id_1
left join step_outcomes as donor_2 on donor_2.row_id = step_amounts.donor_id_2;

-- Step "brackets(pension)", brackets: write the values.
update work_rows
set
    "pension" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."pension"),
    "_state_pension" = if(step_values.changes_1, step_values.state_1, "_state_pension"),
    "spouse_pension" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."spouse_pension"),
    "_state_spouse_pension" = if(step_values.changes_2, step_values.state_2, "_state_spouse_pension"),
    "pension_s" = step_values.s_1,
    "pension_d" = step_values.d_1,
    "pension_e" = step_values.e_1,
    "pension_t" = step_values.t_1,
    "spouse_pension_s" = step_values.s_2,
    "spouse_pension_d" = step_values.d_2,
    "spouse_pension_e" = step_values.e_2,
    "spouse_pension_t" = step_values.t_2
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
    "person", "household", "respondent", "age", "male", "schooling",
    "_reported_has_earnings" as "has_earnings", "earnings",
    "_reported_earnings_1" as "earnings_1", "_reported_earnings_2" as "earnings_2",
    "_reported_earnings_3" as "earnings_3",
    "_reported_spouse_has_earnings" as "spouse_has_earnings", "spouse_earnings",
    "_reported_spouse_earnings_1" as "spouse_earnings_1",
    "_reported_spouse_earnings_2" as "spouse_earnings_2",
    "_reported_spouse_earnings_3" as "spouse_earnings_3",
    "_reported_has_pension" as "has_pension", "pension", "_reported_pension_1" as "pension_1",
    "_reported_pension_2" as "pension_2", "_reported_pension_3" as "pension_3",
    "_reported_spouse_has_pension" as "spouse_has_pension", "spouse_pension",
    "_reported_spouse_pension_1" as "spouse_pension_1",
    "_reported_spouse_pension_2" as "spouse_pension_2",
    "_reported_spouse_pension_3" as "spouse_pension_3", "earnings_s", "earnings_d",
    "earnings_e", "earnings_t", "spouse_earnings_s", "spouse_earnings_d", "spouse_earnings_e",
    "spouse_earnings_t", "pension_s", "pension_d", "pension_e", "pension_t",
    "spouse_pension_s", "spouse_pension_d", "spouse_pension_e", "spouse_pension_t",
    sqlimpute_flag("earnings", "_reported_earnings", "_state_earnings") as "earnings_imp",
    sqlimpute_flag("spouse_earnings", "_reported_spouse_earnings", "_state_spouse_earnings") as "spouse_earnings_imp",
    sqlimpute_flag("pension", "_reported_pension", "_state_pension") as "pension_imp",
    sqlimpute_flag("spouse_pension", "_reported_spouse_pension", "_state_spouse_pension") as "spouse_pension_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
