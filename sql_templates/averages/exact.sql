{% set decimals = column.type | decimals_held %}
{% set limb = 2 ** 42 %}
-- {{ title }}: where the amounts have more digits than a double, work the {{ statistic }} out again in whole numbers.
create or replace temp table step_matches as
{% if statistic == "median" %}
with averages as (
    select pool_id, {{ exact.halfway("low", "high", column.type) }} as average
    from step_averages
    where {{ exact.is_long("low", column.type) }} or {{ exact.is_long("high", column.type) }}
)
{% else %}
with terms as (
    select
        pool_id,
        {{ exact.units(own.prefix ~ "amount", column.type, decimals) }} as units,
        -- A weight counts to 15 digits of its pool's heaviest.
        cast(step_members.weight / pow(10, floor(log10(max(step_members.weight) over pool))) * 1e14 as hugeint) as weight
    from (select {{ copy.key(turn) }}row_id, pool_id, amount, weight from step_members where not is_recipient) as step_members
    inner join (select {{ own.row }}, {{ own.copy ~ ", " if turn.copies.in_table > 1 }}{{ column.sql }} as {{ own.prefix }}amount from {{ copy.table(turn) }}) as work_rows
        on work_rows.{{ own.row }} = step_members.row_id{{ copy.same_as_work(turn, "work_rows", "step_members") }}
    window pool as (partition by pool_id)
    qualify bool_or({{ exact.is_long("amount", column.type) }}) over pool
),
-- A weighted total may not fit one number, so it is kept as three digits to the base 2^42, and divided digit by digit.
totals as (
    select
        pool_id, sum(weight) as whole,
        sum(weight * (units // {{ limb ** 2 }})) as high,
        high % whole * {{ limb }} + sum(weight * (units // {{ limb }} % {{ limb }})) as middle,
        middle % whole * {{ limb }} + sum(weight * (units % {{ limb }})) as low
    from terms
    group by pool_id
),
quotients as (
    select pool_id, whole, high // whole * {{ limb ** 2 }} + middle // whole * {{ limb }} + low // whole as quotient, low % whole as rest
    from totals
),
averages as (
    select pool_id, {{ exact.from_units("quotient + if(2 * abs(rest) + cast(sign(rest) * sign(quotient) >= 0 as integer) > whole, sign(rest), 0)", decimals) }} as average
    from quotients
)
{% endif %}
select step_matches.* replace (coalesce(cast(average as {{ column.type }}), cast(value_1 as {{ column.type }})) as value_1)
from step_matches
inner join (select {{ copy.key(turn) }}row_id, pool_id from step_members where is_recipient) using ({{ copy.key(turn) }}row_id)
left join averages using (pool_id)
