{## macros #}
{# The column holds the value, and the doubles that it was worked out in had digits enough for the column's last.
   If the rules also read exact amounts, a double mustn't be what is left when their last digits are lost. #}
{% macro fits(column, has_exact) -%}
{% if column.type == "DATE" %}abs(value) < 1e6
{%- elif column.type is float_type %}margin < 1e100{{ " and leeway < greatest(100, abs(value) * 1e-11)" if has_exact }} and {{ sql.fits("value", column.type) }}
{%- else %}if(
        exact is null,
        abs(cast(try_cast(value as {{ column.type }}) as double) - value) <= margin and margin < 50 * 1e-{{ column.type | decimals_held }},
        try_cast(exact as {{ column.type }}) = exact
    ){% endif %}
{%- endmacro %}

{# A list of the variables whose condition holds. #}
{% macro places(conditions) -%}
[{% for place, condition in conditions.items() %}if({{ condition }}, {{ place }}, null){{ ", " if not loop.last }}{% endfor %}]
{%- endmacro %}

{## begin #}
-- {{ title }}: this lists the values that stay missing, and why.
create or replace temp table step_left (imputation_id integer, row_id bigint, reason varchar, column_number integer, rules varchar[], is_fraction boolean)

{## left #}
{# By reason, in the first imputation that has any: the columns that stay missing, those that lack a fraction, and the rules. #}
select reason, list(distinct column_number), list(distinct column_number) filter (is_fraction), list(distinct rule)
from (select *, unnest(if(len(rules) = 0, [null], rules)) as rule from step_left)
group by reason, imputation_id
qualify imputation_id = min(imputation_id) over (partition by reason)

{## unsettled #}
insert into step_unsettled
select imputation_id, row_id, reason from step_left

{## points #}
{% import "rules/macros" as rule %}
{% set lowest, highest = (-(10 ** 38), 10 ** 38) if in_units else ("'-inf'", "'inf'") %}
{% macro to_units(value) -%}
cast(least(greatest({{ value }} * 1e{{ long.decimals }}, -1e37), 1e37) as hugeint)
{%- endmacro %}
{% macro leaves_no_choice(gap, leeway) %}
{% if not has_singles %}
        -- A cent between them leaves a choice, unless doubles could be that far off.
        and {{ gap }} <= greatest({{ "4e%d" % (long.decimals - 3) if in_units else "4e-3" }}, {{ leeway }} / 200)
{% endif %}
{% endmacro %}
{% if in_units %}
-- {{ title }}: the same for the whole numbers and decimals of long rows, in units of 1e-{{ long.decimals }}. An exact point has the margin 1.
insert into step_points by name
{% else %}
-- {{ title }}: each clause forbids a stretch of a missing variable's values. Find the variables that are left one point.
create or replace temp table step_points as
{% endif %}
with comparisons as (
    select
        case_id, wanted, clause_id, side,
{% if not is_convex %}
        relation = '>' as is_strict, side = 'test' and {{ rule.holds(long is not none) }} as holds,
{% endif %}
        {{ rule.total() }} as rough,
        {{ rule.margin() }} + abs(rough) * 1e-13 as size,
{% if in_units %}
        if({{ rule.is_exact() }}, {{ rule.exact_total() }} // divisor, {{ to_units("rough") }}) as point,
        if({{ rule.is_exact() }}, 1, 2 + {{ to_units("size") }}) as margin
{% else %}
        rough as point, size as margin
{% endif %}
    from {{ rule.with_implied("variable >= 0", "(from step_cases anti join step_failed using (case_id))") }}
    inner join step_comparisons using (clause_id)
{% if long %}
    where {{ "not " if not in_units }}(units is not null and list_contains([{{ sql.listed(exact_variables) }}], wanted))
{% endif %}
),
{% if is_convex %}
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
{{ leaves_no_choice("upper.point - lower.point", "leeway") -}}
)
{% else %}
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
{{ leaves_no_choice("starts_at - so_far.ends_at", "(margin + so_far.margin)") -}}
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
{% endif %}
{% if in_units %}
select
    * replace (point / 1e{{ long.decimals }} as point, margin / 1e{{ long.decimals }} as margin, leeway / 1e{{ long.decimals }} as leeway),
    if(margin = 1, {{ exact.from_units("point", long.decimals) }}, null) as exact
from points
{% else %}
select *, cast(null as decimal(38, {{ long.decimals if long else 0 }})) as exact from points
{% endif %}

{## found #}
-- {{ title }}: keep the points that a column lacks and can hold. 0.3 - 0.1 becomes 0.2, not 0.19999999999999998.
create or replace temp table step_deduced as
with rounded as (
    select
        *,
        round(point, if(is_whole, 0, 6)) as near,
        if(abs(near - point) <= margin / if(is_whole, 1, 25), near, point) + 0 as value
    from step_points
    inner join {{ sql.records(lines, "wanted") }} using (variable)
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
    coalesce({% if fits %}case variable{% for place, condition in fits.items() %} when {{ place }} then {{ condition }}{% endfor %} else true end{% else %}true{% endif %}, false) as fits
from rounded
inner join step_cases using (case_id)
inner join reasons using (clause_ids)
-- A category's place past its known levels stands for many values.
where list_contains(lacking, variable) and (levels is null or value < levels);

insert into step_found by name
select * exclude (fits) from step_deduced where fits;

insert into step_left
select imputation_id, row_id, {{ unfit | literal }}, column_number, rules, coalesce(exact % 1 <> 0, value % 1 <> 0) from step_deduced where not fits
union all
select imputation_id, row_id, {{ contradictory | literal }}, column_number, rules, false
from step_cases
inner join step_failed using (case_id)
inner join step_clauses using (clause_id)
inner join {{ sql.records(lines, "wanted") }} on list_contains(lacking, variable)
