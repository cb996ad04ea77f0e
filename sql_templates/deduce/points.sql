{% import "rules/macros.sql" as rule %}
-- {{ title }}: each clause forbids a stretch of a missing variable's values. Find the variables that are left one point.
create or replace temp table step_points as
with atoms as (
    select
        case_id, step_implied.variable as wanted, clause_id, side, relation = '>' as is_strict,
        side = 'test' and {{ rule.holds() | replace("[variable", "[step_atoms.variable") }} as holds,
        {{ rule.total() }} as point,
        {{ rule.margin() }} + abs(point) * 1e-13 as margin
    from (select * from step_cases anti join step_failed using (case_id))
    inner join step_implied using (unknown)
    inner join step_atoms using (clause_id)
    where step_implied.variable >= 0
),
stretches as (
    select
        case_id, wanted, clause_id,
        coalesce(max(point) filter (side = 'start'), '-inf') as starts_at,
        coalesce(min(point) filter (side = 'end'), 'inf') as ends_at,
        -- Whether the stretch takes in its start, and its end.
        coalesce(arg_max(is_strict, (point, not is_strict)) filter (side = 'start'), false) as has_start,
        coalesce(arg_min(is_strict, (point, is_strict)) filter (side = 'end'), false) as has_end,
        max(margin) filter (side <> 'test') as margin
    from atoms
    group by case_id, wanted, clause_id
    having not bool_or(holds)
),
swept as (
    select *, max({ends_at: ends_at, lead: -margin, clause_id: clause_id}) over earlier as so_far
    from stretches
    window earlier as (partition by case_id, wanted order by starts_at, margin, clause_id rows between unbounded preceding and 1 preceding)
),
closed as (
    -- No stretch starts clear of those before it, and one has no end.
    select case_id, wanted
    from swept
    group by case_id, wanted
    having max(ends_at) = 'inf' and bool_and(coalesce(starts_at <= so_far.ends_at + margin - so_far.lead, starts_at = '-inf'))
),
seams as (
    -- Where two stretches only touch. The end that has the smaller terms is the more exact.
    select
        case_id, wanted, if(margin <= -so_far.lead, starts_at, so_far.ends_at) as point,
        margin - so_far.lead as leeway, least(margin, -so_far.lead) as margin, [clause_id, so_far.clause_id] as clause_ids
    from swept
    semi join closed using (case_id, wanted)
    where isfinite(starts_at) and starts_at >= so_far.ends_at - (margin - so_far.lead)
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
)
select case_id, wanted as variable, unnest(arg_min({point: point, margin: margin, clause_ids: clause_ids}, (margin, point, clause_ids)))
from allowed
group by case_id, wanted
having max(point) - min(point) <= max(leeway)
