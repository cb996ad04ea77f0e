{% import "locate/macros.sql" as locate %}
-- {{ title }}: each row draws one of its lightest sets. A column's reason is the rules of the clauses that called for it.
insert into step_found (imputation_id, row_id, column_number, value, is_amended, rules)
with lightest as (
    select imputation_id, row_id, step_mended.*
    from step_mended
    inner join step_cases using (case_id)
    qualify weight = min(weight) over (partition by case_id)
),
ranked as (
    -- The set that the row draws gets 0, and the others follow it round.
    select
        *,
        count(*) over (partition by case_id) as sets,
        (row_number() over (partition by case_id order by changed) - 1 - floor(draw * sets) + sets) % sets as preference
    from (select *, {{ sql.draw(run, purpose) }} as draw from lightest)
),
drawn as (
{% if group %}
    -- Where it can, a member blanks those of its group's columns that the first member does.
    select *
    from (
        select
            ranked.*,
            first_value(changed & {{ of_group }}) over (partition by imputation_id, group_id order by row_id, preference) as of_first
        from ranked
        inner join ({{ locate.members(run, group, {}, where) }}) using (imputation_id, row_id)
    )
    qualify row_number() over (partition by case_id order by changed & {{ of_group }} <> of_first, preference) = 1
{% else %}
    from ranked where preference = 0
{% endif %}
),
reasons as (
    select imputation_id, row_id, column_number, unnest(rules) as rule
    from (select *, unnest(path) as clause_id from drawn)
    inner join step_clauses using (clause_id)
    inner join step_changeable on changed & support & bit <> 0
),
named as (
    select imputation_id, row_id, column_number, list_sort(list(distinct rule)) as rules from reasons group by all
)
select imputation_id, row_id, column_number, null, false, rules
from drawn
inner join step_changeable on changed & bit <> 0
left join named using (imputation_id, row_id, column_number);

insert into step_unsettled
select imputation_id, row_id, {{ unmended | literal }}
from step_cases
semi join step_failed using (case_id)
anti join step_mended using (case_id)
