-- {{ title }}: each row draws one of its lightest sets. A column's reason is the rules of the clauses that called for it.
insert into step_found
with lightest as (
    select copy_id, row_id, step_mended.*
    from step_mended
    inner join step_cases using (case_id)
    qualify weight = min(weight) over (partition by case_id)
),
drawn as (
    select *
    from (select *, {{ sql.draw(turn, purpose) }} as draw from lightest)
    qualify row_number() over (partition by case_id order by changed) = 1 + floor(draw * count(*) over (partition by case_id))
),
reasons as (
    select copy_id, row_id, column_number, unnest(rules) as rule
    from (select *, unnest(path) as clause_id from drawn)
    inner join step_clauses using (clause_id)
    inner join step_changeable on changed & support & bit <> 0
),
named as (
    select copy_id, row_id, column_number, list_sort(list(distinct rule)) as rules from reasons group by all
)
select copy_id, row_id, column_number, null, false, rules
from drawn
inner join step_changeable on changed & bit <> 0
left join named using (copy_id, row_id, column_number);

insert into step_unsettled
select copy_id, row_id, {{ unmended | literal }}
from step_cases
semi join step_failed using (case_id)
anti join step_mended using (case_id)
