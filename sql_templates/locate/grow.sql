-- {{ title }}: sets of {{ size }}. Add each column of the missed clause, unless a lighter set has mended the row.
create or replace temp table step_sets as
select case_id, changed | bit as changed, min(weight + weights[weight_number]) as weight, min(list_append(path, missed.clause_id)) as path
from step_growing
inner join step_cases using (case_id)
inner join step_changeable on missed.support & bit <> 0 and skipped & bit = 0
left join (select case_id, min(weight) as lightest from step_mended group by case_id) using (case_id)
where lightest is null or step_growing.weight + weights[weight_number] <= lightest
group by case_id, changed | bit;

-- Those that touch every clause that their row is known to fail.
create or replace temp table step_unopposed as
select case_id, changed, unknown | changed as free
from step_sets
inner join step_cases using (case_id)
where not exists (from step_failed where step_failed.case_id = step_sets.case_id and support & changed = 0)
