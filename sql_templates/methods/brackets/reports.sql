{## pairs #}
create or replace temp table step_pairs as
select row_id, donor_id from {{ frame.first("step_worked_out") }} where donor_id is not null

{## compare1 #}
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
from {{ frame.first("step_outcomes") }}
where value <> 0

{## compare2 #}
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
from {{ frame.first("step_outcomes") }}
group by person
order by person

{## dataflag #}
{# The people whose bracket answers contradict each other. #}
create temp table {{ table }} as
{% for person in people %}
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "frame") }} as id,
    {{ person.amount.name | literal }} as "column",
    concat_ws(', ', null{% for column in person.bracket_columns %}, {{ sql.level(column.as_expression(), "frame." ~ column.sql) }}{% endfor %}) as answers
from {{ frame.first("step_outcomes") }} as step_outcomes
inner join {{ frame.first_rows }} as frame on frame.{{ own.row }} = step_outcomes.home
where step_outcomes.contradicts and step_outcomes.person = {{ loop.index }}
{{ "union all" if not loop.last }}
{% endfor %}
order by 2, 3

{## meanbrkt #}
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
from {{ frame.first("step_outcomes") }} as step_outcomes
where t > 2 and value is not null
group by step_outcomes.s, d, e, t
order by t, d, e, step_outcomes.s
