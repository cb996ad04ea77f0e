{% set unit = "1e%d" % decimals %}
-- {{ title }}: in each row that doesn't add up, share what the spared parts leave of the total among the
-- others, in whole units of {{ (10 ** -decimals) if decimals else 1 }}. A skipped part counts as 0.
create or replace temp table step_shares as
with read as (
    select
        {{ copy.number_in_work(turn) }} as copy_id, {{ own.row }} as row_id,
        {{ sql.as_number(total) }} as total,
        [{% for part in parts %}if({{ sql.is_skipped(part) }}, 0, {{ sql.as_number(part.as_expression()) }}){{ ", " if not loop.last }}{% endfor %}] as parts,
        [{% for part in parts %}{{ sql.is_filled(part) if step.only else "true" }}{{ ", " if not loop.last }}{% endfor %}] as may_change,
        {{ sql.any_filled(filled) }} as follows_imputed
    from {{ copy.work_rows(turn) }}
    where {{ where.sql if where else "true" }}{{ " and not " ~ sql.is_skipped(total.column) if total.column and total.column.has_state }}
),
sums as (
    select
        *,
        total is null or list_count(parts) < {{ parts | length }} as has_gap,
        list_transform(parts, lambda part, place: if(may_change[place], part, 0)) as scaled,
        list_transform(scaled, lambda part: abs(part)) as sizes,
        total - list_sum(list_transform(parts, lambda part, place: part - scaled[place])) as remainder,
        {{ tolerance | literal }} * (abs(total) + list_sum(list_transform(parts, lambda part: abs(part)))) as margin
    from read
),
judged as (
    select
        *,
        if(abs(round(remainder * {{ unit }}) / {{ unit }} - remainder) <= margin / 2, round(remainder * {{ unit }}), trunc(remainder * {{ unit }})) as units,
        -- A total with more decimals leaves a fraction, which goes to the largest part.
        if(abs(remainder - units / {{ unit }}) <= margin / 2, 0, remainder - units / {{ unit }}) as fraction,
        case
            when has_gap then 'a value is missing'
            when abs(list_sum(scaled)) <= margin then 'nothing to scale'
            when abs(remainder) > margin and sign(remainder) <> sign(list_sum(scaled)) then 'signs would flip'
            when abs(units) > 1e18{{ " or fraction <> 0" if not takes_fractions }} then 'not whole'
        end as obstacle
    from sums
    where has_gap or abs(total - list_sum(parts)) > margin
),
weighed as (
    select *, pow(2, floor(log2(list_max(sizes))) - 56) as step from judged where obstacle is null
),
shared as (
    select
        *,
        sqlimpute_shares(cast(units as hugeint), list_transform(scaled, lambda part: cast(part / step as hugeint))) as shares,
        list_transform(parts, lambda part, place: if(
            may_change[place],
            shares[place] / {{ unit }} + if(place = list_position(sizes, list_max(sizes)), fraction, 0),
            part
        )) as prorated
    from weighed
)
select
    copy_id, row_id, parts, prorated, follows_imputed,
{% if step.max_change %}
    if(
        list_bool_or(list_transform(parts, lambda part, place: abs(prorated[place] - part) > {{ step.max_change | literal }} * abs(part) + margin)),
        'past max_change', null
    ) as obstacle
{% else %}
    obstacle
{% endif %}
from shared
union all
select copy_id, row_id, parts, null, follows_imputed, obstacle from judged where obstacle is not null;

insert into step_unsettled
select copy_id, row_id, obstacle from step_shares where obstacle is not null;

create or replace temp table step_values as
select
{% for part in parts %}
    prorated[{{ loop.index }}] <> parts[{{ loop.index }}] as changes_{{ loop.index }},
    if(changes_{{ loop.index }}, prorated[{{ loop.index }}], null) as value_{{ loop.index }},
    if(follows_imputed, 'amended', 'edited') as state_{{ loop.index }},
{% endfor %}
    {{ copy.key(turn) }}row_id
from step_shares
where obstacle is null
