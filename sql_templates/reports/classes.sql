create temp table {{ table }} as
select step, class, cast(sum(recipients) as bigint) as recipients, donors, widening, widened_to
from work_profiles
inner join report_step_runs using (step_run)
where imputation_id = 1
group by step_run, step, class, donors, widening, widened_to
order by step_run, min(profile_id)
