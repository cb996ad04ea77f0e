{# For each number: its draws, the mean of its imputed values then and now, and the standard error of the difference. #}
{% import "cycles/macros.sql" as cycles %}
with draws as (
    select place, avg(earlier.value) as before, avg(now.value) as after
    from ({{ cycles.imputed_numbers(run, columns) }}) as now
    inner join work_earlier as earlier using (imputation_id, row_id, place, drawn_for)
    group by place, imputation_id, drawn_for
)
select place, count(*), avg(before), avg(after), sqrt(greatest(0, avg(pow(after - before, 2)) - pow(avg(after - before), 2)) / count(*))
from draws
group by place
order by place
