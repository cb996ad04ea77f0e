-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   12  Read the input, check it, and make the work table.
--   75  "locate": Blanks, in each row that breaks a rule, the fewest values with which all rules can be met.
--  298  "weighted_sequential(y)": Imputes y from a donor drawn by weight.
--  452  "deduce": Fills the missing values for which the rules leave only one choice.
--  722  Put the result together.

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
    * exclude ("g", "x"),
    columns(['g', 'x', 'total', 'y', 'rest']) as '_reported_\0',
    cast('reported' as sqlimpute_state) as "_state_total",
    cast('reported' as sqlimpute_state) as "_state_y",
    cast('reported' as sqlimpute_state) as "_state_rest",
    1e0 as _weight
from (select *, row_number() over () as _position from work_input) as numbered;

drop table work_input;

-- Step "locate", error localization: this lists the values to write, and the rows that can't be settled.
create or replace temp table step_found (imputation_id integer, row_id bigint, column_number integer, value double, is_amended boolean, rules varchar[], exact varchar);

create or replace temp table step_unsettled (imputation_id integer, row_id bigint, reason varchar);

-- Step "locate", error localization: the rows to reason about, under sum, sign.
create or replace temp table step_cases as
with read as (
    select
        "total" as _x0, -- Variable 0: total
        "y" as _x1, -- Variable 1: y
        "rest" as _x2, -- Variable 2: rest
        (if(false, 1, 0)::bigint
        | if(false, 2, 0)::bigint
        | if(false, 4, 0)::bigint) as _imputed,
        0::bigint as _skipped,
        [1000000, 1000000, 1000000]::bigint[] as _weights,
        1 as _imputation_id, _row
    from work_rows
    where ((cast("total" as hugeint) - cast("y" as hugeint) - cast("rest" as hugeint) = 0) and (cast("rest" as hugeint) > 0) and "total" is not null and "y" is not null and "rest" is not null) is not true
)
select
    row_number() over () as case_id, _imputation_id as imputation_id, _row as row_id,
    [coalesce(_x0::double, 0), coalesce(_x1::double, 0), coalesce(_x2::double, 0)] as amounts,
    -- By how much each may be off.
    [coalesce(1e-13 * abs(_x0::double), 0), coalesce(1e-13 * abs(_x1::double), 0), coalesce(1e-13 * abs(_x2::double), 0)]::double[] as margins,
    -- Sets of variables have a bit for each.
    (if(_x0 is null, 1, 0)::bigint | if(_x1 is null, 2, 0)::bigint | if(_x2 is null, 4, 0)::bigint) as unknown,
    _weights as weights,
    _imputed as imputed, _skipped as skipped
from read;

-- Step "locate", error localization: the rules as clauses, and the clauses that they imply once some variables are eliminated.
-- The first 2 are the rules' own. A clause holds if one of its tests does. One that has a start or an end
-- bounds a variable: if no test holds, the variable can't lie between those.
create or replace temp table step_clauses (clause_id integer, support bigint, rules varchar[], comparisons json[], is_given boolean);

create or replace temp table step_comparisons (
    clause_id integer, comparison_count integer, side varchar, relation varchar,
    factors double[], sizes double[], constant double, variable integer, codes double[]
);

create or replace temp table step_implied (unknown bigint, variable integer, clause_id integer);

-- Step "locate", error localization: each line is a clause: its number, its variables, the rules that it follows from, and its comparisons.
-- A comparison is its part in the clause, its relation, its variables, their factors, a constant, and a category's levels.
insert into step_clauses
select line[0], line ->> 1, line[2], line[3], line[0]::integer <= 2
from (select unnest(cast('[
[1, "7", ["sum"], [["test", "=", [0, 1, 2], [1.0, -1.0, -1.0], 0.0, []]]],
[2, "4", ["sign"], [["test", ">=", [2], [1.0], -1.0, []]]]]'::json as json[])) as line);

insert into step_comparisons
with comparisons as (
    select clause_id, len(comparisons) as comparison_count, unnest(comparisons) as comparison from step_clauses anti join step_comparisons using (clause_id)
),
listed as (
    select *, cast(comparison[2] as integer[]) as variables, cast(comparison[3] as double[]) as given from comparisons
)
select
    clause_id, comparison_count, comparison ->> 0, comparison ->> 1,
    list_transform(range(3), lambda place: coalesce(given[list_position(variables, place)], 0)) as factors,
    list_transform(factors, lambda factor: abs(factor)),
    comparison[4], variables[1], comparison[5]
from listed;

-- Each line has sets of unknown variables, the one to bound (or -1 for the whole row), and the clauses that do it.
insert into step_implied
with lines as materialized (
    select cast(line[0] as varchar[])::bigint[] as sets, line[1]::integer as variable, line[2]::integer[] as clause_ids
    from (select unnest(cast('[
]'::json as json[])) as line)
)
select unnest(sets), variable, clause_id from (select sets, variable, unnest(clause_ids) as clause_id from lines);

-- Step "locate", error localization: the clauses that each row fails: the rules' own, and those that its unknown values leave.
create or replace temp table step_failed as
with unmet as (
    select case_id, clause_id, comparison_count
    from step_cases
    cross join (from step_comparisons inner join step_clauses using (clause_id) where is_given) as step_comparisons
    where support & unknown = 0 and not case
        when relation = 'in' then list_contains(codes, amounts[step_comparisons.variable + 1])
        when relation = '=' then abs((list_dot_product(factors, amounts) + constant)) <= list_dot_product(sizes, margins)
        when relation = '>' then (list_dot_product(factors, amounts) + constant) > list_dot_product(sizes, margins)
        else (list_dot_product(factors, amounts) + constant) >= 0 or (list_dot_product(factors, amounts) + constant) >= -list_dot_product(sizes, margins)
    end
    union all
    select case_id, clause_id, comparison_count
    from (
        select cases.*, variable as wanted, clause_id
        from step_cases as cases inner join step_implied using (unknown)
        where variable = -1
        offset 0
    )
    inner join step_comparisons using (clause_id)
    where not case
        when relation = 'in' then list_contains(codes, amounts[step_comparisons.variable + 1])
        when relation = '=' then abs((list_dot_product(factors, amounts) + constant)) <= list_dot_product(sizes, margins)
        when relation = '>' then (list_dot_product(factors, amounts) + constant) > list_dot_product(sizes, margins)
        else (list_dot_product(factors, amounts) + constant) >= 0 or (list_dot_product(factors, amounts) + constant) >= -list_dot_product(sizes, margins)
    end
),
failed as (
    select case_id, clause_id from unmet group by case_id, clause_id having count(*) = min(comparison_count)
)
select case_id, clause_id, support from failed inner join step_clauses using (clause_id);

-- Step "locate", error localization: the columns that may change, and their places in a row's list of weights.
-- Each row that fails a clause starts with an empty set.
create or replace temp table step_changeable as
select cast(bit as bigint) as bit, column_number, weight_number
from (
        values
            (1, 1, 1),
            (2, 2, 2),
            (4, 3, 3)
    ) as changeable ("bit", "column_number", "weight_number");

create or replace temp table step_mended (case_id bigint, changed bigint, weight bigint, path integer[]);

create or replace temp table step_growing as
with empty as (
    select case_id, 0::bigint as changed, 0::bigint as weight, []::integer[] as path from step_cases
)
    select case_id, changed, min(weight) as weight, min(path) as path,
        arg_min({clause_id: clause_id, support: support}, (bit_count(support & 7), clause_id)) as missed
    from empty
    inner join step_failed using (case_id)
    where support & changed = 0
    group by case_id, changed;

-- Step "locate", error localization: each row draws one of its lightest sets. A column's reason is the rules of the clauses that called for it.
insert into step_found (imputation_id, row_id, column_number, value, is_amended, rules)
with lightest as (
    select imputation_id, row_id, step_mended.*
    from step_mended
    inner join step_cases using (case_id)
    qualify weight = min(weight) over (partition by case_id)
),
ranked as (
    -- The set that the row draws gets 0, and the others follow it round.
    select
        *,
        count(*) over (partition by case_id) as sets,
        (row_number() over (partition by case_id order by changed) - 1 - floor(draw * sets) + sets) % sets as preference
    from (select *, sqlimpute_draw(row_id, [3695355109, 1401422533]) as draw from lightest)
),
drawn as (
    from ranked where preference = 0
),
reasons as (
    select changed, path, column_number, unnest(rules) as rule
    from (select *, unnest(path) as clause_id from (select distinct changed, path from drawn))
    inner join step_clauses using (clause_id)
    inner join step_changeable on changed & support & bit <> 0
),
named as (
    select changed, path, column_number, list_sort(list(distinct rule)) as rules from reasons group by all
)
select imputation_id, row_id, column_number, null, false, rules
from drawn
inner join step_changeable on changed & bit <> 0
left join named using (changed, path, column_number);

insert into step_unsettled
select imputation_id, row_id, 'it needs more changes than are allowed'
from step_cases
semi join step_failed using (case_id)
anti join step_mended using (case_id);

-- Step "locate", error localization: a row that needs more than 6 changes in all is left as it is.
insert into step_unsettled
select imputation_id, row_id, 'it needs more changes than are allowed' from step_found group by imputation_id, row_id having count(*) > 6;

delete from step_found
where (imputation_id, row_id) in (select (imputation_id, row_id) from step_unsettled);

-- Step "locate", error localization: the new values, by row.
create or replace temp table step_values as
with reasons as (
    select rules, row_number() over (order by rules) as reason from (select distinct rules from step_found where rules is not null)
),
by_row as (
    select
        bool_or(if(column_number = 1, is_amended, null)) as is_amended_1, min(if(column_number = 1, reason, null)) as reason_1,
        bool_or(if(column_number = 2, is_amended, null)) as is_amended_2, min(if(column_number = 2, reason, null)) as reason_2,
        bool_or(if(column_number = 3, is_amended, null)) as is_amended_3, min(if(column_number = 3, reason, null)) as reason_3,
        row_id
    from step_found
    left join reasons using (rules)
    group by row_id
    order by row_id
)
select
    is_amended_1 is not null as changes_1,
    cast(null as BIGINT) as value_1,
    if(is_amended_1, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_1,
    all_rules[reason_1] as rules_1,
    is_amended_2 is not null as changes_2,
    cast(null as BIGINT) as value_2,
    if(is_amended_2, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_2,
    all_rules[reason_2] as rules_2,
    is_amended_3 is not null as changes_3,
    cast(null as BIGINT) as value_3,
    if(is_amended_3, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_3,
    all_rules[reason_3] as rules_3,
    row_id
from by_row
cross join (select list(rules order by reason) as all_rules from reasons);

-- Step "locate", error localization: write the values.
update work_rows
set
    "total" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."total"),
    "_state_total" = if(step_values.changes_1, 'edited', "_state_total"),
    "y" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."y"),
    "_state_y" = if(step_values.changes_2, 'edited', "_state_y"),
    "rest" = if(step_values.changes_3, cast(step_values.value_3 as BIGINT), work_rows."rest"),
    "_state_rest" = if(step_values.changes_3, 'edited', "_state_rest")
from step_values
where work_rows._row = step_values.row_id;

-- Step "weighted_sequential(y)", weighted sequential hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        when "_state_y" in ('imputed', 'amended') then null -- an imputed value is never given again
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    ("y" is null) as takes_1,
    "total" as rules_1,
    "y" as rules_2,
    "y" as order_1,
    _weight as weight,
    _row as row_id
from work_rows
where role is not null;

-- Step "weighted_sequential(y)", weighted sequential hot deck: what a completed row must meet, so that the rules can still be met. A condition on a value
-- that is still missing is NULL, and passes.
create or replace temp macro step_rules("total", "y") as
-- sum, sign
((cast("total" as hugeint) - cast("y" as hugeint) >= 1) is not false);

-- Step "weighted_sequential(y)", weighted sequential hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
with profiles as (
    select role, count(*) as row_count,
        cast(row_number() over (order by role) as integer) as profile_id
    from step_roles
    where role in ('donor', 'recipient')
    group by role
),
widths (width, classes_kept, allows_last_resort, min_donors, has_wider) as (
    values (0, 0, false, 1, false)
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

-- Step "weighted_sequential(y)", weighted sequential hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, row_id, order_1, weight, rules_1, rules_2, takes_1,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.role = step_profiles.role;

-- A weight as a whole number, in units of about 2^-31 of the heaviest in its pool, so that running sums are exact.
create or replace temp macro sqlimpute_length(weight, heaviest) as
if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(heaviest))) * 2147483648 as bigint)), 0);

create or replace temp view step_weighed_donors as
select step_members.*, sqlimpute_length(weight, heaviest) as length
from step_members
inner join (select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id) using (pool_id)
where not is_recipient;

-- Step "weighted_sequential(y)", weighted sequential hot deck: lay the donors along a line, each as long as its weight.
create or replace temp table step_sorted_donors as
select * from step_weighed_donors
order by pool_id, order_1, row_id, length;

-- Where each donor, and each pool, starts on the line.
create or replace temp view step_donor_line as
select *, cast(sum(length) over (rows unbounded preceding) as bigint) - length as starts_at
from step_sorted_donors;

create or replace temp view step_spans as
select pool_id, cast(sum(length) as bigint) as pool_length,
    cast(sum(pool_length) over (order by pool_id) as bigint) - pool_length as pool_starts_at
from step_sorted_donors
group by pool_id;

-- Step "weighted_sequential(y)", weighted sequential hot deck: each recipient draws a point in a zone as long as its weight.
create or replace temp view step_zones as
with drawn as (
    select *, sqlimpute_draw(row_id, [1917538664, 2659587374]) as shuffle,
        sqlimpute_draw(row_id, [2710439965, 641908605]) as draw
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

-- Step "weighted_sequential(y)", weighted sequential hot deck: take back the matches that fail require or a rule.
create or replace temp table step_rejected as
select step_matches.*
from step_matches
inner join step_roles as recipient on recipient.row_id = step_matches.row_id
left join step_roles as donor on donor.row_id = step_matches.donor_id
where (if(step_rules(recipient.rules_1, donor.rules_2), true, false)) is not true;

delete from step_matches using step_rejected where step_matches.row_id = step_rejected.row_id;

-- Step "weighted_sequential(y)", weighted sequential hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.row_id, donor."y" as value
    from step_matches left join work_rows as donor on donor._row = step_matches.donor_id
)
update work_rows
set "y" = given.value, "_state_y" = 'imputed'
from given where work_rows._row = given.row_id;

-- Step "deduce", deduction: this lists the values to write, and the rows that can't be settled.
create or replace temp table step_found (imputation_id integer, row_id bigint, column_number integer, value double, is_amended boolean, rules varchar[], exact varchar);

create or replace temp table step_unsettled (imputation_id integer, row_id bigint, reason varchar);

-- Step "deduce", deduction: this lists the values that stay missing, and why.
create or replace temp table step_left (imputation_id integer, row_id bigint, reason varchar, column_number integer, rules varchar[], is_fraction boolean);

-- Step "deduce", deduction: the rows to reason about, under sum, sign.
create or replace temp table step_cases as
with read as (
    select
        "total" as _x0, -- Variable 0: total
        "y" as _x1, -- Variable 1: y
        "rest" as _x2, -- Variable 2: rest
        (if("_state_total" in ('imputed', 'amended'), 1, 0)::bigint
        | if("_state_y" in ('imputed', 'amended'), 2, 0)::bigint
        | if("_state_rest" in ('imputed', 'amended'), 4, 0)::bigint) as _imputed,
        0::bigint as _skipped,
        [if((("total" is null and "_state_total" in ('reported', 'edited'))), 0, null), if((("y" is null and "_state_y" in ('reported', 'edited'))), 1, null), if((("rest" is null and "_state_rest" in ('reported', 'edited'))), 2, null)] as _lacking,
        1 as _imputation_id, _row
    from work_rows
    where (true and ((("total" is null and "_state_total" in ('reported', 'edited'))) or (("y" is null and "_state_y" in ('reported', 'edited'))) or (("rest" is null and "_state_rest" in ('reported', 'edited')))))
)
select
    row_number() over () as case_id, _imputation_id as imputation_id, _row as row_id,
    [coalesce(_x0::double, 0), coalesce(_x1::double, 0), coalesce(_x2::double, 0)] as amounts,
    -- By how much each may be off.
    [coalesce(1e-13 * abs(_x0::double), 0), coalesce(1e-13 * abs(_x1::double), 0), coalesce(1e-13 * abs(_x2::double), 0)]::double[] as margins,
    -- Sets of variables have a bit for each.
    (if(_x0 is null, 1, 0)::bigint | if(_x1 is null, 2, 0)::bigint | if(_x2 is null, 4, 0)::bigint) as unknown,
    _lacking as lacking,
    _imputed as imputed, _skipped as skipped
from read;

-- Step "deduce", deduction: the rules as clauses, and the clauses that they imply once some variables are eliminated.
-- The first 2 are the rules' own. A clause holds if one of its tests does. One that has a start or an end
-- bounds a variable: if no test holds, the variable can't lie between those.
create or replace temp table step_clauses (clause_id integer, support bigint, rules varchar[], comparisons json[], is_given boolean);

create or replace temp table step_comparisons (
    clause_id integer, comparison_count integer, side varchar, relation varchar,
    factors double[], sizes double[], constant double, variable integer, codes double[]
);

create or replace temp table step_implied (unknown bigint, variable integer, clause_id integer);

-- Step "deduce", deduction: each line is a clause: its number, its variables, the rules that it follows from, and its comparisons.
-- A comparison is its part in the clause, its relation, its variables, their factors, a constant, and a category's levels.
insert into step_clauses
select line[0], line ->> 1, line[2], line[3], line[0]::integer <= 2
from (select unnest(cast('[
[1, "7", ["sum"], [["test", "=", [0, 1, 2], [1.0, -1.0, -1.0], 0.0, []]]],
[2, "4", ["sign"], [["test", ">=", [2], [1.0], -1.0, []]]],
[3, "3", ["sum", "sign"], [["test", ">=", [0, 1], [1.0, -1.0], -1.0, []]]],
[4, "7", ["sum"], [["start", "=", [0, 1], [1.0, -1.0], 0.0, []]]],
[5, "7", ["sum"], [["end", "=", [0, 1], [1.0, -1.0], 0.0, []]]],
[6, "4", ["sign"], [["end", ">=", [], [], 1.0, []]]]]'::json as json[])) as line);

insert into step_comparisons
with comparisons as (
    select clause_id, len(comparisons) as comparison_count, unnest(comparisons) as comparison from step_clauses anti join step_comparisons using (clause_id)
),
listed as (
    select *, cast(comparison[2] as integer[]) as variables, cast(comparison[3] as double[]) as given from comparisons
)
select
    clause_id, comparison_count, comparison ->> 0, comparison ->> 1,
    list_transform(range(3), lambda place: coalesce(given[list_position(variables, place)], 0)) as factors,
    list_transform(factors, lambda factor: abs(factor)),
    comparison[4], variables[1], comparison[5]
from listed;

-- Each line has sets of unknown variables, the one to bound (or -1 for the whole row), and the clauses that do it.
insert into step_implied
with lines as materialized (
    select cast(line[0] as varchar[])::bigint[] as sets, line[1]::integer as variable, line[2]::integer[] as clause_ids
    from (select unnest(cast('[
[["4"], -1, [3]],
[["4"], 2, [4, 5, 6]]]'::json as json[])) as line)
)
select unnest(sets), variable, clause_id from (select sets, variable, unnest(clause_ids) as clause_id from lines);

-- Step "deduce", deduction: the clauses that each row fails: the rules' own, and those that its unknown values leave.
create or replace temp table step_failed as
with unmet as (
    select case_id, clause_id, comparison_count
    from step_cases
    cross join (from step_comparisons inner join step_clauses using (clause_id) where is_given) as step_comparisons
    where support & unknown = 0 and not case
        when relation = 'in' then list_contains(codes, amounts[step_comparisons.variable + 1])
        when relation = '=' then abs((list_dot_product(factors, amounts) + constant)) <= list_dot_product(sizes, margins)
        when relation = '>' then (list_dot_product(factors, amounts) + constant) > list_dot_product(sizes, margins)
        else (list_dot_product(factors, amounts) + constant) >= 0 or (list_dot_product(factors, amounts) + constant) >= -list_dot_product(sizes, margins)
    end
    union all
    select case_id, clause_id, comparison_count
    from (
        select cases.*, variable as wanted, clause_id
        from step_cases as cases inner join step_implied using (unknown)
        where variable = -1
        offset 0
    )
    inner join step_comparisons using (clause_id)
    where not case
        when relation = 'in' then list_contains(codes, amounts[step_comparisons.variable + 1])
        when relation = '=' then abs((list_dot_product(factors, amounts) + constant)) <= list_dot_product(sizes, margins)
        when relation = '>' then (list_dot_product(factors, amounts) + constant) > list_dot_product(sizes, margins)
        else (list_dot_product(factors, amounts) + constant) >= 0 or (list_dot_product(factors, amounts) + constant) >= -list_dot_product(sizes, margins)
    end
),
failed as (
    select case_id, clause_id from unmet group by case_id, clause_id having count(*) = min(comparison_count)
)
select case_id, clause_id, support from failed inner join step_clauses using (clause_id);

-- Step "deduce", deduction: each clause forbids a stretch of a missing variable's values. Find the variables that are left one point.
create or replace temp table step_points as
with comparisons as (
    select
        case_id, wanted, clause_id, side,
        (list_dot_product(factors, amounts) + constant) as rough,
        list_dot_product(sizes, margins) + abs(rough) * 1e-13 as size,
        rough as point, size as margin
    from (
        select cases.*, variable as wanted, clause_id
        from (from step_cases anti join step_failed using (case_id)) as cases inner join step_implied using (unknown)
        where variable >= 0
        offset 0
    )
    inner join step_comparisons using (clause_id)
),
ends as (
    -- Each clause is just a bound, so only the tightest on each side matters. Of equal ones, that with the smallest terms.
    select
        case_id, wanted,
        min({point: point, size: size, clause_id: clause_id, margin: margin}) filter (side = 'start') as upper,
        max({point: point, lead: -size, clause_id: clause_id, margin: margin}) filter (side = 'end') as lower
    from comparisons
    group by case_id, wanted
),
points as (
    select
        case_id, wanted as variable, if(upper.size <= -lower.lead, upper.point, lower.point) as point,
        if(upper.size <= -lower.lead, upper.margin, lower.margin) as margin, upper.margin + lower.margin as leeway,
        [upper.clause_id, lower.clause_id] as clause_ids
    from ends
    where upper.point <= lower.point + upper.margin + lower.margin and upper.point >= lower.point - leeway
        -- A cent between them leaves a choice, unless doubles could be that far off.
        and upper.point - lower.point <= greatest(4e-3, leeway / 200)
)
select *, cast(null as decimal(38, 0)) as exact from points;

-- Step "deduce", deduction: keep the points that a column lacks and can hold. 0.3 - 0.1 becomes 0.2, not 0.19999999999999998.
create or replace temp table step_deduced as
with rounded as (
    select
        *,
        round(point, if(is_whole, 0, 6)) as near,
        if(abs(near - point) <= margin / if(is_whole, 1, 25), near, point) + 0 as value
    from step_points
    inner join (
        values
            (0, 1, true, null),
            (1, 2, true, null),
            (2, 3, true, null)
    ) as wanted ("variable", "column_number", "is_whole", "levels") using (variable)
),
reasons as (
    select clause_ids, first.support | second.support as support, list_sort(list_distinct(first.rules || second.rules)) as rules
    from (select distinct clause_ids from step_points)
    inner join step_clauses as first on first.clause_id = clause_ids[1]
    inner join step_clauses as second on second.clause_id = clause_ids[2]
)
select
    imputation_id, row_id, column_number, value, exact,
    imputed & support <> 0 as is_amended, rules,
    coalesce(case variable when 0 then if(
        exact is null,
        abs(cast(try_cast(value as BIGINT) as double) - value) <= margin and margin < 50 * 1e-0,
        try_cast(exact as BIGINT) = exact
    ) when 1 then if(
        exact is null,
        abs(cast(try_cast(value as BIGINT) as double) - value) <= margin and margin < 50 * 1e-0,
        try_cast(exact as BIGINT) = exact
    ) when 2 then if(
        exact is null,
        abs(cast(try_cast(value as BIGINT) as double) - value) <= margin and margin < 50 * 1e-0,
        try_cast(exact as BIGINT) = exact
    ) else true end, false) as fits
from rounded
inner join step_cases using (case_id)
inner join reasons using (clause_ids)
-- A category's place past its known levels stands for many values.
where list_contains(lacking, variable) and (levels is null or value < levels);

insert into step_found by name
select * exclude (fits) from step_deduced where fits;

insert into step_left
select imputation_id, row_id, 'the column can''t hold the value', column_number, rules, coalesce(exact % 1 <> 0, value % 1 <> 0) from step_deduced where not fits
union all
select imputation_id, row_id, 'no values can meet the rules', column_number, rules, false
from step_cases
inner join step_failed using (case_id)
inner join step_clauses using (clause_id)
inner join (
        values
            (0, 1, true, null),
            (1, 2, true, null),
            (2, 3, true, null)
    ) as wanted ("variable", "column_number", "is_whole", "levels") on list_contains(lacking, variable);

-- Step "deduce", deduction: the new values, by row.
create or replace temp table step_values as
with reasons as (
    select rules, row_number() over (order by rules) as reason from (select distinct rules from step_found where rules is not null)
),
by_row as (
    select
        bool_or(if(column_number = 1, is_amended, null)) as is_amended_1, min(if(column_number = 1, reason, null)) as reason_1,
        min(if(column_number = 1, value, null)) as found_1, min(if(column_number = 1, exact, null)) as exact_1,
        bool_or(if(column_number = 2, is_amended, null)) as is_amended_2, min(if(column_number = 2, reason, null)) as reason_2,
        min(if(column_number = 2, value, null)) as found_2, min(if(column_number = 2, exact, null)) as exact_2,
        bool_or(if(column_number = 3, is_amended, null)) as is_amended_3, min(if(column_number = 3, reason, null)) as reason_3,
        min(if(column_number = 3, value, null)) as found_3, min(if(column_number = 3, exact, null)) as exact_3,
        row_id
    from step_found
    left join reasons using (rules)
    group by row_id
    order by row_id
)
select
    is_amended_1 is not null as changes_1,
    coalesce(cast(exact_1 as BIGINT), cast(round(found_1) as BIGINT)) as value_1,
    if(is_amended_1, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_1,
    all_rules[reason_1] as rules_1,
    is_amended_2 is not null as changes_2,
    coalesce(cast(exact_2 as BIGINT), cast(round(found_2) as BIGINT)) as value_2,
    if(is_amended_2, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_2,
    all_rules[reason_2] as rules_2,
    is_amended_3 is not null as changes_3,
    coalesce(cast(exact_3 as BIGINT), cast(round(found_3) as BIGINT)) as value_3,
    if(is_amended_3, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_3,
    all_rules[reason_3] as rules_3,
    row_id
from by_row
cross join (select list(rules order by reason) as all_rules from reasons);

-- Step "deduce", deduction: write the values.
update work_rows
set
    "total" = if(step_values.changes_1, cast(step_values.value_1 as BIGINT), work_rows."total"),
    "_state_total" = if(step_values.changes_1, step_values.state_1, "_state_total"),
    "y" = if(step_values.changes_2, cast(step_values.value_2 as BIGINT), work_rows."y"),
    "_state_y" = if(step_values.changes_2, step_values.state_2, "_state_y"),
    "rest" = if(step_values.changes_3, cast(step_values.value_3 as BIGINT), work_rows."rest"),
    "_state_rest" = if(step_values.changes_3, step_values.state_3, "_state_rest")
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
    "id", "_reported_g" as "g", "_reported_x" as "x",
    if("_state_total" = 'reported', "_reported_total", "total") as "total", "y",
    if("_state_rest" = 'reported', "_reported_rest", "rest") as "rest",
    cast(if(("_state_total" <> 'reported' and "total" is distinct from "_reported_total"), 2, 0) as tinyint) as "total_imp",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp",
    cast(if(("_state_rest" <> 'reported' and "rest" is distinct from "_reported_rest"), 2, 0) as tinyint) as "rest_imp"
from work_rows;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
