-- Made by sqlimpute with seed 0.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
-- Line  Contents
--   11  Read the input, check it, and make the work table.
--   94  "random(y)": Imputes y from a donor drawn at random by weight, in classes of a tree's leaves.
--  233  "nearest(rest)": Imputes rest from the nearest donor in x.
--  383  Put the result together.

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

-- The same for a pair of a row and a number. The row's own mixed bits key a stream over the numbers.
create or replace temp macro sqlimpute_pair_draw(row_id, row_key, number) as
(sqlimpute_stir(
    sqlimpute_stir(xor(sqlimpute_stir(xor(cast(number as ubigint), row_key), 16, 2146121005), cast(row_id as ubigint)), 15, 2221713035),
    16, 2146121005
) + 0.5e0) / 4294967296;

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

-- Each implicate starts from these rows.
drop table if exists temp.main.work_start;

alter table work_rows rename to work_start;

-- Implicates 1 to 2 are imputed together. Each has a copy of the rows, and no class mixes two copies.
create or replace temp table work_rows as
select work_start.*, cast(imputations.number as integer) as _imputation
from work_start
cross join range(1, 3) as imputations (number)
order by imputations.number, _row;

drop table work_start;

-- Implicates 1 to 2, step "random(y)", random hot deck: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("y" is null) then step_role 'recipient' -- lacks a value
        when _weight = 0 then null -- has no weight
        else step_role 'donor' -- all others
    end as role,
    _weight as weight,
    _imputation as imputation_id, _row as row_id
from work_rows
where role is not null;

-- Implicates 1 to 2, step "random(y)", random hot deck: approximate Bayesian bootstrap. Draw as many donors as there are, with
-- replacement. A donor that is drawn again gets a new row_id, past all rows,
-- and original_id says which row it is.
create or replace temp table step_roles as
with placed as materialized (
    select *, row_number() over () as place
    from (from step_roles where role = 'donor' order by imputation_id, row_id)
),
classes as (
    select imputation_id, min(place) as first_place, count(*) as places, first_place - 1 as passed
    from placed
    group by imputation_id
),
drawn as (
    select first_place + cast(floor(sqlimpute_draw(place - passed, [
            [469706512, 3875375114], [2228707229, 1559737604]
        ][imputation_id]) * places) as bigint) as place, count(*) as times
    from (select *, unnest(range(first_place, first_place + places)) as place from classes)
    group by all
)
select *, row_id as original_id from step_roles where role <> 'donor'
union all
select placed.* exclude (place) replace (row_id + 49 * unnest(range(times)) as row_id), placed.row_id
from placed
inner join drawn using (place);

-- Implicates 1 to 2, step "random(y)", random hot deck: the tree of each implicate. The root is node 1, and the
-- children of node n are 2n and 2n + 1. A node that holds no recipient needn't be split.
create or replace temp table step_leaves as
select _imputation as imputation_id, _row as row_id, cast(case
when _imputation = 1 then case
    when "g" >= 1.5 then 3
    when "g" < 0.5 then 4
    else 5
end
when _imputation = 2 then case
    when "g" >= 1.5 then 3
    when "g" < 0.5 then 4
    else 5
end
else 1
end as bigint) as leaf
from work_rows;

-- Implicates 1 to 2, step "random(y)", random hot deck: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.original_id and step_leaves.imputation_id = step_roles.imputation_id;

-- Implicates 1 to 2, step "random(y)", random hot deck: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    imputation_id, role, leaf, count(*) as row_count,
    cast(row_number() over (order by imputation_id, role, leaf) as integer) as profile_id,
    cast(dense_rank() over (order by imputation_id, leaf) as integer) as pool_id,
    leaf as node, 0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by imputation_id, leaf) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by imputation_id, leaf) as is_served
from step_roles
where role in ('donor', 'recipient')
group by imputation_id, role, leaf;

-- Implicates 1 to 2, step "random(y)", random hot deck: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, step_roles.imputation_id, row_id, original_id, weight,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.imputation_id = step_profiles.imputation_id
    and step_roles.role = step_profiles.role
    and step_roles.leaf is not distinct from step_profiles.leaf;

-- A weight as a whole number, in units of about 2^-31 of the heaviest in its pool, so that running sums are exact.
create or replace temp macro sqlimpute_length(weight, heaviest) as
if(weight > 0, greatest(1, cast(weight / pow(2, floor(log2(heaviest))) * 2147483648 as bigint)), 0);

create or replace temp view step_weighed_donors as
select step_members.*, sqlimpute_length(weight, heaviest) as length
from step_members
inner join (select pool_id, max(weight) as heaviest from step_members where not is_recipient group by pool_id) using (pool_id)
where not is_recipient;

-- Implicates 1 to 2, step "random(y)", random hot deck: lay the donors along a line, each as long as its weight.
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

-- Implicates 1 to 2, step "random(y)", random hot deck: each recipient draws a donor of its pool, by weight.
create or replace temp table step_matches as
with recipients as (
    select pool_id, profile_id, imputation_id, row_id, sqlimpute_draw(row_id, [
            [2504084782, 2071013917], [49983883, 1425904280]
        ][imputation_id]) as draw
    from step_members
    where is_recipient
),
points as (
    select pool_id, profile_id, imputation_id, row_id, pool_starts_at + cast(floor(draw * pool_length) as bigint) as point
    from recipients
    inner join step_spans using (pool_id)
)
select points.imputation_id, points.row_id, points.profile_id, line.row_id as donor_id, 'donor' as how, cast(null as double) as distance
from points
asof inner join step_donor_line as line on points.pool_id = line.pool_id and points.point >= line.starts_at;

-- Implicates 1 to 2, step "random(y)", random hot deck: each recipient takes its donor's value.
with given as materialized (
    select step_matches.imputation_id, step_matches.row_id, donor."y" as value
    from step_matches left join step_roles as drawn on drawn.row_id = step_matches.donor_id and drawn.imputation_id = step_matches.imputation_id
    left join work_rows as donor on donor._row = drawn.original_id and donor._imputation = drawn.imputation_id
)
update work_rows
set "y" = given.value, "_state_y" = 'imputed'
from given where work_rows._row = given.row_id and work_rows._imputation = given.imputation_id;

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: who takes and who gives.
create or replace temp table step_roles as
select
    case
        when ("rest" is null) then step_role 'recipient' -- lacks a value
        else step_role 'donor' -- all others
    end as role,
    cast("x" as double) as x_1,
    _imputation as imputation_id, _row as row_id
from work_rows;

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: approximate Bayesian bootstrap. Draw as many donors as there are, with
-- replacement. A donor that is drawn again gets a new row_id, past all rows,
-- and original_id says which row it is.
create or replace temp table step_roles as
with placed as materialized (
    select *, row_number() over () as place
    from (from step_roles where role = 'donor' order by imputation_id, row_id)
),
classes as (
    select imputation_id, min(place) as first_place, count(*) as places, first_place - 1 as passed
    from placed
    group by imputation_id
),
drawn as (
    select first_place + cast(floor(sqlimpute_draw(place - passed, [
            [1579073140, 3979274870], [1178774579, 946627309]
        ][imputation_id]) * places) as bigint) as place, count(*) as times
    from (select *, unnest(range(first_place, first_place + places)) as place from classes)
    group by all
)
select *, row_id as original_id from step_roles where role <> 'donor'
union all
select placed.* exclude (place) replace (row_id + 49 * unnest(range(times)) as row_id), placed.row_id
from placed
inner join drawn using (place);

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: form a pool of donors and recipients from each class.
create or replace temp table step_profiles as
select
    imputation_id, role, count(*) as row_count,
    cast(row_number() over (order by imputation_id, role) as integer) as profile_id,
    cast(dense_rank() over (order by imputation_id) as integer) as pool_id,
    0 as classes_kept, false as allows_last_resort, 1 as min_donors,
    sum(if(role = 'donor', row_count, 0)) over (partition by imputation_id) as pool_donors,
    pool_donors >= min_donors and bool_or(role = 'recipient') over (partition by imputation_id) as is_served
from step_roles
where role in ('donor', 'recipient')
group by imputation_id, role;

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: the rows of each pool.
create or replace temp view step_members as
select pool_id, profile_id, step_roles.imputation_id, row_id, original_id, x_1,
    step_roles.role = 'recipient' as is_recipient
from step_roles
inner join (from step_profiles where is_served) as step_profiles on step_roles.imputation_id = step_profiles.imputation_id
    and step_roles.role = step_profiles.role;

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: the recipients and donors of each subpool, with their coordinates.
create or replace temp table step_recipients as
select
    imputation_id, row_id, profile_id, 
    pool_id as subpool,
    x_1,
    greatest(1, 1 - bit_count(mask)) as present,
    cast('inf' as double) as bound
from (select *, (if(x_1 is null, 1, 0)) as mask from step_members where is_recipient);

create or replace temp table step_donors as
select
    pool_id as subpool,
    x_1,
    row_id
from step_members
where not is_recipient;

create or replace temp table step_matches (imputation_id integer, row_id bigint, profile_id bigint, donor_id bigint, how varchar, distance double);

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: there are few enough pairs to compare them all.
create or replace temp table step_points as
select *, row_id as node, 1 as donors from step_donors where subpool in (select subpool from step_recipients);

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: the distance to each recipient's nearest donor.
create or replace temp table step_recipients as
with pairs as (
    select
        imputation_id, recipient.row_id,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 0.0e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance <= recipient.bound
),
nearest as (
    select imputation_id, row_id, [min(distance)] as least_distances from pairs group by imputation_id, row_id
)
select * from step_recipients inner join nearest using (imputation_id, row_id);

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: the distances at which a donor is a candidate.
create or replace temp table step_recipients as
with bands as (
    select
        * exclude (bound, least_distances),
        least_distances[1] as farthest
    from step_recipients
)
select
    *,
    sqlimpute_mix(row_id, [
            [2626056119, 1029350322], [3672509277, 1120425993]
        ][imputation_id]) as row_key,
    farthest * 0.9999999999e0 as nearest,
    farthest * 1.0000000001e0 as bound
from bands;

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: each recipient draws uniformly among its candidates.
insert into step_matches
with candidates as (
    select
        imputation_id, recipient.row_id, recipient.profile_id, recipient.row_key, donor.node, donor.donors,
        greatest(0e0, abs(recipient.x_1 - donor.x_1) * 0.0e0) as distance
    from step_recipients as recipient
    inner join step_points as donor on donor.subpool = recipient.subpool
    where distance between recipient.nearest and recipient.bound
),
raced as (
    select *, -ln(sqlimpute_pair_draw(row_id, row_key, node)) / donors as finish from candidates
)
select imputation_id, row_id, profile_id, arg_min(node, finish), 'donor', arg_min(distance, finish)
from raced
group by imputation_id, row_id, profile_id;

-- Implicates 1 to 2, step "nearest(rest)", nearest donor: each recipient takes its donor's value.
with given as materialized (
    select step_matches.imputation_id, step_matches.row_id, donor."rest" as value
    from step_matches left join step_roles as drawn on drawn.row_id = step_matches.donor_id and drawn.imputation_id = step_matches.imputation_id
    left join work_rows as donor on donor._row = drawn.original_id and donor._imputation = drawn.imputation_id
)
update work_rows
set "rest" = given.value, "_state_rest" = 'imputed'
from given where work_rows._row = given.row_id and work_rows._imputation = given.imputation_id;

-- A value's flag.
create or replace temp macro sqlimpute_flag(value, reported, state) as
case
    when state = 'imputed' then tinyint '1'
    when value is null and state in ('reported', 'edited') then tinyint '3' -- still missing
    when state <> 'reported' and value is distinct from reported then tinyint '2' -- set by a rule
    else tinyint '0'
end;

-- Put the changed columns and their flags beside the untouched ones, implicate after implicate.
create or replace temp view sqlimpute_rows as
with completed as (
select
    "id", "g", "x", "_reported_total" as "total", "y", "rest",
    sqlimpute_flag("y", "_reported_y", "_state_y") as "y_imp",
    sqlimpute_flag("rest", "_reported_rest", "_state_rest") as "rest_imp",
    _imputation,
    _position
from work_rows
)
select * exclude (_imputation, _position), _imputation as implicate
from completed
order by _imputation, _position;

-- The result, if the input was right.
create or replace temp table sqlimpute_result as from sqlimpute_rows
where if(getvariable('sqlimpute_input_is_same'), true, error('No result: see the first error.'));
