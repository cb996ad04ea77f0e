{# Every household's respondent, and again every household's spouse, by what became of the amount. #}
create temp table {{ table }} as
select
    {{ run.step | literal }} as step,
    [{{ sql.listed(people | map(attribute="amount.name")) }}][person] as "column",
    count(*) as n,
    count(*) filter (t = 1) as legitimately_missing,
    count(*) filter (t = 2 and value = 0) as valid_zeros,
    count(*) filter (t > 2 and value = 0) as imputed_zeros,
    count(*) filter (t = 2 and value <> 0) as valid_amounts,
{% for name in ("closed", "bottom_open", "top_open", "no_bracket", "imputed_owners") %}
    count(*) filter (t = {{ loop.index + 2 }} and value <> 0) as {{ name }},
{% endfor %}
    count(*) filter (value is null) as still_missing,
    {{ sql.rounded("avg(value) filter (value <> 0)") }} as mean,
    median(cast(value as double)) filter (value <> 0) as median
from step_outcomes
group by person
order by person
