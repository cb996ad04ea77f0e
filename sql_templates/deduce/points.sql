{% import "rules/macros.sql" as rule %}
{% set lowest, highest = (-(10 ** 38), 10 ** 38) if in_units else ("'-inf'", "'inf'") %}
{% macro to_units(value) -%}
cast(least(greatest({{ value }} * 1e{{ long.decimals }}, -1e37), 1e37) as hugeint)
{%- endmacro %}
{% if in_units %}
-- {{ title }}: the same for the whole numbers and decimals of long rows, in units of 1e-{{ long.decimals }}. An exact point has the margin 1.
insert into step_points by name
{% else %}
-- {{ title }}: each clause forbids a stretch of a missing variable's values. Find the variables that are left one point.
create or replace temp table step_points as
{% endif %}
with comparisons as (
    select
        case_id, step_implied.variable as wanted, clause_id, side, relation = '>' as is_strict,
        side = 'test' and {{ rule.holds(long is not none) }} as holds,
        {{ rule.total() }} as rough,
        {{ rule.margin() }} + abs(rough) * 1e-13 as size,
{% if in_units %}
        if({{ rule.is_exact() }}, {{ rule.exact_total() }} // divisor, {{ to_units("rough") }}) as point,
        if({{ rule.is_exact() }}, 1, 2 + {{ to_units("size") }}) as margin
{% else %}
        rough as point, size as margin
{% endif %}
    from (select * from step_cases anti join step_failed using (case_id))
    inner join step_implied using (unknown)
    inner join step_comparisons using (clause_id)
    where step_implied.variable >= 0
{% if long %}
        and {{ "not " if not in_units }}(units is not null and list_contains([{{ sql.listed(exact_variables) }}], step_implied.variable))
{% endif %}
),
stretches as (
    select
        case_id, wanted, clause_id,
        coalesce(max(point) filter (side = 'start'), {{ lowest }}) as starts_at,
        coalesce(min(point) filter (side = 'end'), {{ highest }}) as ends_at,
        -- Whether the stretch takes in its start, and its end.
        coalesce(arg_max(is_strict, (point, not is_strict)) filter (side = 'start'), false) as has_start,
        coalesce(arg_min(is_strict, (point, is_strict)) filter (side = 'end'), false) as has_end,
        max(size) filter (side <> 'test') as size,
        max(margin) filter (side <> 'test') as margin
    from comparisons
    group by case_id, wanted, clause_id
    having not bool_or(holds)
),
swept as (
    select *, max({ends_at: ends_at, lead: -size, clause_id: clause_id, margin: margin}) over earlier as so_far
    from stretches
    window earlier as (partition by case_id, wanted order by starts_at, size, clause_id rows between unbounded preceding and 1 preceding)
),
closed as (
    -- No stretch starts clear of those before it, and one has no end.
    select case_id, wanted
    from swept
    group by case_id, wanted
    having max(ends_at) = {{ highest }} and bool_and(coalesce(starts_at <= so_far.ends_at + margin + so_far.margin, starts_at = {{ lowest }}))
),
seams as (
    -- Where two stretches only touch. The end that has the smaller terms is the more exact.
    select
        case_id, wanted, if(size <= -so_far.lead, starts_at, so_far.ends_at) as point,
        margin + so_far.margin as leeway, if(size <= -so_far.lead, margin, so_far.margin) as margin,
        least(size, -so_far.lead) as size, [clause_id, so_far.clause_id] as clause_ids
    from swept
    semi join closed using (case_id, wanted)
    where starts_at > {{ lowest }} and starts_at < {{ highest }} and starts_at >= so_far.ends_at - (margin + so_far.margin)
{% if not has_singles %}
        -- A cent between them leaves a choice, unless doubles could be that far off.
        and starts_at - so_far.ends_at <= greatest({{ "4e%d" % (long.decimals - 3) if in_units else "4e-3" }}, (margin + so_far.margin) / 200)
{% endif %}
),
allowed as (
    select *
    from seams
    where not exists (
        from stretches
        where stretches.case_id = seams.case_id and stretches.wanted = seams.wanted
            and if(has_start, point >= starts_at - stretches.margin, point > starts_at + stretches.margin + leeway)
            and if(has_end, point <= ends_at + stretches.margin, point < ends_at - stretches.margin - leeway)
    )
),
points as (
    select case_id, wanted as variable, unnest(arg_min({point: point, margin: margin, leeway: leeway, clause_ids: clause_ids}, (size, point, clause_ids)))
    from allowed
    group by case_id, wanted
    having max(point) - min(point) <= max(leeway)
)
{% if in_units %}
select
    * replace (point / 1e{{ long.decimals }} as point, margin / 1e{{ long.decimals }} as margin, leeway / 1e{{ long.decimals }} as leeway),
    if(margin = 1, {{ exact.from_units("point", long.decimals) }}, null) as exact
from points
{% else %}
select *, cast(null as decimal(38, {{ long.decimals if long else 0 }})) as exact from points
{% endif %}
