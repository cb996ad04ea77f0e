{# The imputed amounts of each bracket pattern. Sums are rounded so that they don't vary with their order. #}
create temp table {{ table }} as
select
    {{ run.step | literal }} as step,
    cast(s as varchar) as s, d, e, t,
    count(*) as n,
    {{ sql.rounded("avg(value)") }} as mean,
    {{ sql.rounded("stddev_samp(value)") }} as sd,
    min(value) as min,
    max(value) as max
from step_outcomes
where t > 2 and value is not null
group by step_outcomes.s, d, e, t
order by t, d, e, step_outcomes.s
