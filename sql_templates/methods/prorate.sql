{## decimals #}
with given as (
    select unnest([
{% for column in columns %}
{% set value = column.cleaned() if column.stores_reported else column.sql %}
        {value: cast({{ value }} as double), precision: {{ "2e-7" if column.type == "FLOAT" or column.is_single else "1e-15" }}, needs: {{ exact.decimals_needed(value, column.type) }}},
{% endfor %}
    ], recursive := true)
    from {{ frame.first_rows }}
)
select
    case
{% for decimals in range(most) %}
        when coalesce(bool_and(abs(value - round(value, {{ decimals }})) <= abs(value) * precision and needs <= {{ decimals }}), true) then {{ decimals }}
{% endfor %}
        else {{ most }}
    end
from given
where isfinite(value)

{## shares #}
{# Whole numbers and decimals are added as whole units of the decimal `scale`. Without one, all is in doubles. #}
{% set is_exact = scale is not none %}
{% set unit = "1e%d" % decimals %}
{% macro counted(part, value) -%}
if({{ part.when.skipped }}{{ " or %s is null" % part.sql if step.missing_parts }}, 0, {{ value }})
{%- endmacro %}
-- {{ title }}: in each row that doesn't add up, share what the spared parts leave of the total among the
-- others, in whole units of {{ (10 ** -decimals) if decimals else 1 }}. A {{ "missing or " if step.missing_parts }}skipped part counts as 0.
create or replace temp table step_shares as
with read as (
    select
        {{ frame.imputation_number }} as imputation_id, {{ own.row }} as row_id,
        {{ total.as_double }} as {{ own.prefix }}total,
        [{% for part in parts %}{{ counted(part, part.as_expression().as_double) }}{{ ", " if not loop.last }}{% endfor %}] as {{ own.prefix }}parts,
        abs({{ own.prefix }}total) + list_sum(list_transform({{ own.prefix }}parts, lambda part: abs(part))) as {{ own.prefix }}size,
{% if is_exact %}
        -- The same in units of 1e-{{ scale }}, if their sums have room.
        if({{ own.prefix }}size < 1e{{ 38 - scale }}, {{ exact.units(total.sql, total.type, scale) }}, null) as exact_total,
        if({{ own.prefix }}size < 1e{{ 38 - scale }}, [{% for part in parts %}{{ counted(part, exact.units(part.sql, part.type, scale)) }}{{ ", " if not loop.last }}{% endfor %}], null) as exact_parts,
{% endif %}
        [{% for part in parts %}{{ part.when.filled if step.only else "true" }}{{ ", " if not loop.last }}{% endfor %}] as may_change,
        {{ sql.any_filled(filled) }} as follows_imputed
    from {{ frame.rows }}
    where {{ where.sql if where else "true" }}{{ " and not " ~ total.column.when.skipped if total.column and total.column.has_state }}
),
sums as (
    select
        imputation_id, row_id, may_change, follows_imputed, {{ own.prefix }}size as size,
        {{ "exact_" if is_exact else own.prefix }}total as total, {{ "exact_" if is_exact else own.prefix }}parts as parts,
        {{ own.prefix }}total is null or list_count({{ own.prefix }}parts) < {{ parts | length }} as has_gap,
        list_transform({{ own.prefix }}parts, lambda part, place: if(may_change[place], part, 0)) as proportions,
        list_transform(parts, lambda part, place: if(may_change[place], part, 0)) as scaled,
        list_transform(scaled, lambda part: abs(part)) as sizes,
        total - list_sum(list_transform(parts, lambda part, place: part - scaled[place])) as remainder,
        {{ 0 if is_exact else "%s * size" % tolerance | literal }} as margin
    from read
),
judged as (
    select
        *,
{% if is_exact %}
        remainder // {{ 10 ** (scale - decimals) }} as units,
        -- A total with more decimals leaves a fraction, which goes to the largest part.
        remainder % {{ 10 ** (scale - decimals) }} as fraction,
        -- Doubles give the proportions closely enough unless the parts are long.
        size * {{ unit }} >= 1e13 as is_long,
        list_reduce(sizes, lambda one, other: gcd(one, other)) as divisor,
{% else %}
        if(abs(round(remainder * {{ unit }}) / {{ unit }} - remainder) <= margin / 2, round(remainder * {{ unit }}), trunc(remainder * {{ unit }})) as units,
        -- A total with more decimals leaves a fraction, which goes to the largest part.
        if(abs(remainder - units / {{ unit }}) <= margin / 2, 0, remainder - units / {{ unit }}) as fraction,
{% endif %}
        case
            when has_gap then 'a value is missing'
            when abs(list_sum(scaled)) <= margin then 'nothing to scale'
            when abs(remainder) > margin and sign(remainder) <> sign(list_sum(scaled)) then 'signs would flip'
{% if is_exact %}
            when total is null or abs(units) * cast(list_max(sizes) // divisor as double) >= 1e38 then 'too many digits'
            when fraction % {{ 10 ** (scale - held) }} <> 0 then 'not whole'
{% else %}
            when abs(units) > 1e18{{ " or size >= " ~ longest | literal if longest }} then 'too many digits'
{% if held is not none %}
            when abs(fraction - round(fraction, {{ held }})) > margin / 2 then 'not whole'
{% endif %}
{% endif %}
        end as obstacle
    from sums
{% if is_exact %}
    where has_gap or total is null or total <> list_sum(parts)
{% else %}
    where has_gap or abs(total - list_sum(parts)) > least(margin, greatest(0.5 / {{ unit }}, {{ noise | literal }} * size)){{ " or size >= " ~ longest | literal if longest }}
{% endif %}
),
weighed as (
    select
        *,
        pow(2, floor(log2(list_max(list_transform(proportions, lambda part: abs(part))))) - 56) as step,
{% if is_exact %}
        if(is_long, list_transform(scaled, lambda part: part // divisor), list_transform(proportions, lambda part: cast(part / step as hugeint))) as weights
{% else %}
        list_transform(proportions, lambda part: cast(part / step as hugeint)) as weights
{% endif %}
    from judged
    where obstacle is null
),
shared as (
    select
        *,
        sqlimpute_shares(cast(units as hugeint), weights) as shares,
        list_transform(parts, lambda part, place: if(
            may_change[place],
            shares[place] {{ "* %d" % 10 ** (scale - decimals) if is_exact else "/ " ~ unit }} + if(place = list_position(sizes, list_max(sizes)), fraction, 0),
            part
        )) as prorated
    from weighed
)
select
    imputation_id, row_id, parts, prorated, follows_imputed,
{% if step.max_change %}
    if(
        list_bool_or(list_transform(parts, lambda part, place: abs(prorated[place] - part) > {{ step.max_change | literal }} * abs(part) {{ "* (1 + 1e-15)" if is_exact else "+ margin" }})),
        'past max_change', null
    ) as obstacle
{% else %}
    obstacle
{% endif %}
from shared
union all
select imputation_id, row_id, parts, null, follows_imputed, obstacle from judged where obstacle is not null;

insert into step_unsettled
select imputation_id, row_id, obstacle from step_shares where obstacle is not null;

create or replace temp table step_values as
select
{% for part in parts %}
{% set value = "prorated[%d]" % loop.index %}
    {{ value }} <> parts[{{ loop.index }}] as changes_{{ loop.index }},
    if(changes_{{ loop.index }}, {{ exact.from_units(value, scale) if is_exact else value }}, null) as value_{{ loop.index }},
    if(follows_imputed, 'amended', 'edited') as state_{{ loop.index }},
{% endfor %}
    {{ frame.key() }}row_id
from step_shares
where obstacle is null
