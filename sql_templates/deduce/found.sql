-- {{ title }}: keep the points that a column lacks and can hold. 0.3 - 0.1 becomes 0.2, not 0.19999999999999998.
create or replace temp table step_deduced as
with rounded as (
    select
        *,
        round(point, if(is_whole, 0, 6)) as near,
        if(abs(near - point) <= margin / if(is_whole, 1, 25), near, point) + 0 as value
    from step_points
    inner join {{ sql.records(lines, "wanted") }} using (variable)
)
select
    imputation_id, row_id, column_number, value, exact,
    imputed & (first.support | second.support) <> 0 as is_amended,
    list_sort(list_distinct(first.rules || second.rules)) as rules,
    coalesce({% if fits %}case variable{% for place, condition in fits.items() %} when {{ place }} then {{ condition }}{% endfor %} else true end{% else %}true{% endif %}, false) as fits
from rounded
inner join step_cases using (case_id)
inner join step_clauses as first on first.clause_id = clause_ids[1]
inner join step_clauses as second on second.clause_id = clause_ids[2]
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
