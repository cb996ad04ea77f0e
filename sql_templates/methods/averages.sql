{% import "methods/averages/macros" as average %}

{## macros #}
{# CTEs that end in `ratios`: over the CTE `terms`, the sum of numerator over that of denominator, for each value of the keys.
   The ratio is NULL where the second sum is 0. #}
{% macro ratios(keys) -%}
-- The terms are added as whole numbers of a small unit, so that the sums are exact.
scaled as (
    select
        *,
        {{ exact.unit("max(abs(numerator)) over class") }} as upper_unit,
        {{ exact.unit("max(abs(denominator)) over class") }} as lower_unit
    from terms
    window class as (partition by {{ keys | join(", ") }})
),
ratios as (
    select
        {{ keys | join(", ") }},
        count(*) as donors,
        {{ exact.total("denominator", "lower_unit") }} as below,
        -- 0.1 + 0.2 - 0.3 is 0, though not in binary.
        if(
            abs(below) > 1e-15 * {{ exact.total("abs(denominator)", "lower_unit") }},
            {{ exact.total("numerator", "upper_unit") }} * min(upper_unit) / (below * min(lower_unit)),
            null
        ) as ratio
    from scaled
    group by {{ keys | join(", ") }}
)
{%- endmacro %}

{% macro stored(value, column) -%}
{{ "round(%s)" % value if column.type is integer_type and column.is_number else value }}
{%- endmacro %}

{# What a ratio leaves of a donor's amount, for an auxiliary of size 1. #}
{% macro residual(donor, ratio) -%}
({{ donor }}.amount - {{ ratio }} * {{ donor }}.auxiliary) / sqrt(abs({{ donor }}.auxiliary))
{%- endmacro %}

{# Over the rows `recipient` and `donor` of step_roles. #}
{% macro with_residual(column) -%}
{{ stored("recipient.ratio * recipient.auxiliary + sqrt(abs(recipient.auxiliary)) * (%s - recipient.mean_residual)" % residual("donor", "recipient.ratio"), column) }}
{%- endmacro %}

{## much_rounded #}
select count(*) from {{ frame.first("step_matches") }} where abs(value_1 - computed) > abs(computed) / 100 and abs(value_1 - computed) <= 0.5

{## report #}
create temp table {{ table }} as
with labels as (
    select pool_id, min({{ classes.label(is_widened=true) }}) as class, min(pool_donors) as donors, sum(row_count) as recipients
    from {{ frame.first("step_profiles") }}
    where role = 'recipient' and is_served
    group by pool_id
)
select
    {{ run.step | literal }} as step,
    {{ column.name | literal }} as "column",
    class,
    cast(donors as bigint) as donors,
    cast(recipients as bigint) as recipients,
    {{ run.method | literal }} as statistic,
{% if column.is_number and column.type is not temporal_type %}
    cast(average as double) as value,
    cast(null as varchar) as level
{% else %}
    cast(null as double) as value,
    cast(average as varchar) as level
{% endif %}
from labels
inner join step_averages using (pool_id)
order by pool_id

{## matches #}
-- {{ title }}: each recipient's value.
create or replace temp table step_matches as
select
    {{ frame.key() }}row_id, profile_id, cast(null as bigint) as donor_id, {{ how | literal }} as how, cast(null as double) as distance,
    {{ value }} as computed, {{ average.stored("computed", column) }} as value_1
from step_members
inner join step_averages using (pool_id)
where is_recipient and computed is not null

{## any_long #}
select exists (from step_members where not is_recipient and {{ exact.is_long("amount", column.type) }})

{## ratios #}
-- {{ title }}: {{ what }}.
create or replace temp table step_averages as
with terms as (
    select pool_id, weight * amount as numerator, {{ denominator }} as denominator
    from step_members
    where not is_recipient
),
{{ average.ratios(["pool_id"]) }}
select pool_id, ratio as average from ratios

{## medians #}
{% import "frames/universes/macros" as work %}
-- {{ title }}: each pool's weighted median.
-- Where the weights split exactly in half, that is {{ "the mean of the two middle amounts" if is_amount else "the lower of the two middle values" }}.
create or replace temp table step_averages as
with {{ sql.middles("sum(count(*)) over (partition by pool_id)") }}
select pool_id, low, high, {{ "if(isinf(low) and isinf(high), low, low / 2 + high / 2)" if is_amount else "low" if column.is_number else work.level("low", column.type, column.levels) }} as average
from middles

{## exact_mean #}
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
{% include "methods/averages/exact_values" %}

{## exact_median #}
-- {{ title }}: where the amounts have more digits than a double, work the median out again in whole numbers.
create or replace temp table step_matches as
with averages as (
    select pool_id, {{ exact.halfway("low", "high", column.type) }} as average
    from step_averages
    where {{ exact.is_long("low", column.type) }} or {{ exact.is_long("high", column.type) }}
)
{% include "methods/averages/exact_values" %}

{## exact_values #}
select step_matches.* replace (coalesce(cast(average as {{ column.type }}), cast(value_1 as {{ column.type }})) as value_1)
from step_matches
inner join (select {{ frame.key() }}row_id, pool_id from step_members where is_recipient) using ({{ frame.key() }}row_id)
left join averages using (pool_id)
