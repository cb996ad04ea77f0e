{# Valid against imputed amounts other than 0, respondents and spouses together. #}
create temp table {{ table }} as
select
    {{ run.step | literal }} as step,
{% for name, condition in (("valid", "t = 2"), ("imputed", "t > 2")) %}
    count(*) filter ({{ condition }}) as {{ name }}_n,
    {{ sql.rounded("avg(value) filter (%s)" % condition) }} as {{ name }}_mean,
    median(cast(value as double)) filter ({{ condition }}) as {{ name }}_median,
{% endfor %}
    round(imputed_n / nullif(valid_n, 0), 4) as ratio
from step_outcomes
where value <> 0
