{## needs_more_decimals #}
select exists (
    from {{ frame.first_rows }}
    where
{% for column in columns %}
{% set value = column.cleaned() if column.stores_reported else column.sql %}
{% set amount = "cast(%s as double)" % value %}
        {{ "or " if not loop.first }}isfinite({{ amount }}) and (
            {{ exact.decimals_needed(value, column.type) }} > {{ decimals }}
            or {{ amount }} <> floor({{ amount }})
                and abs({{ amount }} - round({{ amount }}, {{ decimals }})) > abs({{ amount }}) * {{ "2e-7" if column.type == "FLOAT" or column.is_single else "1e-15" }}
        )
{% endfor %}
)

{## shares #}
{# Whole numbers and decimals are added as whole units of the decimal `scale`. Without one, all is in doubles. #}
{% set is_exact = scale is not none %}
{% set unit, numbers, p = "1e%d" % decimals, range(1, parts | length + 1), own.prefix %}
{% macro counted(part, value) -%}
if({{ part.when.skipped }}{{ " or %s is null" % part.sql if step.missing_parts }}, 0, {{ value }})
{%- endmacro %}
{# In a form, # stands for each part's number. #}
{% macro each(form, between=", ") -%}
{% for number in numbers %}{{ form | replace("#", number) }}{{ between if not loop.last }}{% endfor %}
{%- endmacro %}
{% macro added(form) -%}
{{ "(%s)" % each(form, " + ") if are_few else "list_sum([%s])" % each(form) }}
{%- endmacro %}
-- {{ title }}: in each row that doesn't add up, share what the spared parts leave of the total among the
-- others, in whole units of {{ (10 ** -decimals) if decimals else 1 }}. A {{ "missing or " if step.missing_parts }}skipped part counts as 0.
create or replace temp table step_values as
with read as (
    select
        {{ frame.imputation_number }} as imputation_id, {{ own.row }} as row_id,
        {{ total.as_double }} as {{ p }}total,
{% for part in parts %}
        {{ counted(part, part.as_expression().as_double) }} as {{ p }}part_{{ loop.index }},
        {{ part.when.filled if step.only else "true" }} as may_change_{{ loop.index }},
{% endfor %}
        abs({{ p }}total) + {{ added("abs(%spart_#)" % p) }} as {{ p }}size,
{% if is_exact %}
        -- The same in units of 1e-{{ scale }}, if their sums have room.
        if({{ p }}size < 1e{{ 38 - scale }}, {{ exact.units(total.sql, total.type, scale) }}, null) as exact_total,
{% for part in parts %}
        if({{ p }}size < 1e{{ 38 - scale }}, {{ counted(part, exact.units(part.sql, part.type, scale)) }}, null) as exact_part_{{ loop.index }},
{% endfor %}
{% endif %}
        {{ sql.any_filled(filled) }} as follows_imputed
    from {{ frame.rows }}
    where {{ where.sql if where else "true" }}{{ " and not " ~ total.column.when.skipped if total.column and total.column.has_state }}
    offset 0{# Else DuckDB works all this out again for each condition on it. +#}
),
scaling as (
    select
        imputation_id, row_id, follows_imputed, {{ p }}size as size, {{ "exact_" if is_exact else p }}total as total,
{% for number in numbers %}
        may_change_{{ number }}, {{ "exact_" if is_exact else p }}part_{{ number }} as part_{{ number }}, if(may_change_{{ number }}, part_{{ number }}, 0) as scaled_{{ number }}, if(may_change_{{ number }}, {{ p }}part_{{ number }}, 0) as proportion_{{ number }},
{% endfor %}
        {{ p }}total is null or {{ each(p ~ "part_# is null", " or ") }} as has_gap,
        {{ 0 if is_exact else "%s * size" % tolerance | literal }} as margin
    from read
),
sums as (
    select
        *,
        total{{ " - " ~ added("(part_# - scaled_#)") if step.only }} as remainder,
        {{ added("scaled_#") }} as scaled
    from scaling
{% if is_exact %}
    where has_gap or total is null or total <> {{ added("part_#") }}
{% else %}
    where has_gap or abs(total - {{ added("part_#") }}) > least(margin, greatest(0.5 / {{ unit }}, {{ noise | literal }} * size)){{ " or size >= " ~ longest | literal if longest }}
{% endif %}
),
counted as (
    select
        *,
{% if is_exact %}
        remainder // {{ 10 ** (scale - decimals) }} as units,
        -- Doubles give the proportions closely enough unless the parts are long.
        size * {{ unit }} >= 1e13 as is_long
{% else %}
        if(abs(round(remainder * {{ unit }}) / {{ unit }} - remainder) <= margin / 2, round(remainder * {{ unit }}), trunc(remainder * {{ unit }})) as units
{% endif %}
    from sums
),
{% set divisor = "list_reduce([%s], lambda one, other: gcd(one, other))" % each("abs(scaled_#)") %}
judged as (
    select
        *,
        -- A total with more decimals leaves a fraction, which goes to the largest part.
{% if is_exact %}
        remainder % {{ 10 ** (scale - decimals) }} as fraction,
{% else %}
        if(abs(remainder - units / {{ unit }}) <= margin / 2, 0, remainder - units / {{ unit }}) as fraction,
{% endif %}
        if(fraction <> 0, list_position([{{ each("abs(scaled_#)") }}], greatest({{ each("abs(scaled_#)") }})), 0) as largest,
        case
            when has_gap then 'a value is missing'
{% if is_exact %}
            when total is null then 'too many digits'
{% endif %}
            when abs(scaled) <= margin then 'nothing to scale'
            when abs(remainder) > margin and sign(remainder) <> sign(scaled) then 'signs would flip'
{% if is_exact %}
            when if(
                size * size * 1e{{ decimals + scale }} < 1e37,
                false,
                abs(units) * cast(greatest({{ each("abs(scaled_#)") }}) // {{ divisor }} as double) >= 1e38
            ) then 'too many digits'
            when fraction % {{ 10 ** (scale - held) }} <> 0 then 'not whole'
{% else %}
            when abs(units) > 1e18{{ " or size >= " ~ longest | literal if longest }} then 'too many digits'
{% if held is not none %}
            when abs(fraction - round(fraction, {{ held }})) > margin / 2 then 'not whole'
{% endif %}
{% endif %}
        end as obstacle
    from counted
),
{% if are_few %}
quotas as (
    -- Each share is rounded down, and the units left over go to the largest remainders, the first part winning a tie.
    select
        *,
        cast(units as double) as amount,
        {{ added("proportion_#") }} as whole,
        {{ added("abs(proportion_#)") }} as gross,
{% for number in numbers %}
        floor(amount * proportion_{{ number }} / whole) as floor_{{ number }}, (amount * proportion_{{ number }} - floor_{{ number }} * whole) / whole as rest_{{ number }},
{% endfor %}
        amount - {{ added("floor_#") }} as left_over
    from judged
),
rounded as (
    select
        *,
{% for number in numbers %}
        cast(0{% for other in numbers if other != number %} + cast(rest_{{ other }} {{ ">=" if other < number else ">" }} rest_{{ number }} as integer){% endfor %} < left_over as integer) as extra_{{ number }},
{% endfor %}
    from quotas
),
checked as (
    -- That was in doubles. It is sure if they were exact, or if no remainder that won was near one that lost.
    select
        *,
        {{ "not is_long and " if is_exact }}{{ added("extra_#") }} = left_over and (
            (abs(amount) + 1) * gross < 1e15 and {{ each("proportion_# = floor(proportion_#)", " and ") }}
            or greatest({{ each("rest_# - extra_#") }}) - least({{ each("rest_# - extra_#") }})
                + 1e-13 * abs(amount) * (gross / whole) * (gross / whole) < 1
        ) as is_sure
    from rounded
),
{% endif %}
{% set rough = "list_transform([%s], lambda part: cast(part / pow(2, floor(log2(greatest(%s))) - 56) as hugeint))" % (each("proportion_#"), each("abs(proportion_#)")) %}
weighed as (
    -- {{ "Elsewhere the" if are_few else "The" }} proportions become whole numbers, in which the shares are exact.
    select
        *,
        case
            when obstacle is not null{{ " or is_sure" if are_few }} then null
{% if is_exact %}
            when is_long then list_transform([{{ divisor }}], lambda divisor: [{{ each("scaled_# // divisor") }}])[1]
{% endif %}
            else {{ rough }}
        end as weights
    from {{ "checked" if are_few else "judged" }}
),
shared as (
    select *, if(weights is null, null, sqlimpute_shares(cast(units as hugeint), weights)) as shares from weighed
),
prorated as (
    select
        *,
{% for number in numbers %}
{% set share = "cast(shares[%d] as %s)" % (number, "hugeint" if is_exact else "double") %}
{% set share = "if(is_sure, cast(floor_%d + extra_%d as %s), %s)" % (number, number, "bigint" if is_exact else "double", share) if are_few else share %}
        if(
            may_change_{{ number }} and obstacle is null,
            {{ share }} {{ "* %d" % 10 ** (scale - decimals) if is_exact else "/ " ~ unit }} + if(largest = {{ number }}, fraction, 0),
            part_{{ number }}
        ) as prorated_{{ number }},
{% endfor %}
    from shared
)
select
{% for number in numbers %}
    prorated_{{ number }} <> part_{{ number }} as changes_{{ number }},
    if(changes_{{ number }}, {{ exact.from_units("prorated_%d" % number, scale) if is_exact else "prorated_%d" % number }}, null) as value_{{ number }},
    if(follows_imputed, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_{{ number }},
{% endfor %}
{% if step.max_change %}
    coalesce(obstacle, if(
        {{ each("abs(prorated_# - part_#) > %s * abs(part_#) %s" % (step.max_change | literal, "* (1 + 1e-15)" if is_exact else "+ margin"), "\n        or ") }},
        'past max_change', null
    )) as obstacle,
{% else %}
    obstacle,
{% endif %}
    imputation_id, row_id
from prorated;

insert into step_unsettled
select imputation_id, row_id, obstacle from step_values where obstacle is not null;

delete from step_values where obstacle is not null
