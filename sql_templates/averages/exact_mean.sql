{% set decimals = column.type | decimals_held %}
{% set limb = 2 ** 42 %}
-- {{ title }}: where the amounts have more digits than a double, work the mean out again in whole numbers.
create or replace temp table step_matches as
with terms as (
    select
        pool_id,
        {{ exact.units(own.prefix ~ "amount", column.type, decimals) }} as units,
        -- A weight counts to 15 digits of its pool's heaviest.
        cast(step_members.weight / pow(10, floor(log10(max(step_members.weight) over pool))) * 1e14 as hugeint) as weight
    from (select {{ frame.key() }}row_id, pool_id, amount, weight from step_members where not is_recipient) as step_members
    inner join (select {{ frame.as_key }}{{ own.row }} as row_id, {{ column.sql }} as {{ own.prefix }}amount from {{ frame.rows }}) using ({{ frame.key() }}row_id)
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
{% include "averages/exact_values.sql" %}
