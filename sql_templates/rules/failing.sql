{% import "rules/macros.sql" as rule %}
{% if is_first %}
-- {{ title }}: the clauses that each row fails: the rules' own, and those that its unknown values leave.
create or replace temp table step_failed as
{% else %}
-- {{ title }}: test each such set on the clauses that it leaves.
insert into step_failed
{% endif %}
with due as (
{% if is_first %}
    select case_id, clause_id from step_cases inner join step_clauses on is_given and support & unknown = 0
    union all
    select case_id, clause_id from step_cases inner join step_implied using (unknown) where variable = -1
{% else %}
    select distinct case_id, clause_id from step_unopposed inner join step_implied on step_implied.unknown = free where variable = -1
{% endif %}
),
failed as (
    select case_id, clause_id
    from due
    inner join step_comparisons using (clause_id)
    inner join step_cases using (case_id)
    where not {{ rule.holds(has_long) }}
    group by case_id, clause_id
    having count(*) = min(comparison_count)
)
select case_id, clause_id, support from failed inner join step_clauses using (clause_id)
