create temp table report_step_runs as
select step_run, cast(step as varchar) as step, cycle, donor_file
from (
    values
{% for run in step_runs %}
        ({{ run.number }}, {{ run.step | literal }}, {{ run.info.cycle }}, {{ files.index(run.bound.donor_file) + 1 if run.bound.donor_file else 0 }}){{ "," if not loop.last }}
{% endfor %}
) as step_runs (step_run, step, cycle, donor_file)
