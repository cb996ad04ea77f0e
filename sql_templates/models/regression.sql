{## macros #}
{% macro is_level(level, type) -%}
{{ "is null" if level is none else "= " ~ (level | literal if type == "VARCHAR" else sql.typed(level, type)) }}
{%- endmacro %}

{% macro slope(predictor, slope, centre) -%}
{{ slope }} * ({{ predictor.measured }} - {{ centre }})
{%- endmacro %}

{% macro levels(predictor, sizes) -%}
{% set value = predictor.measured %}
case{% for level, size in sizes.items() %} when {{ value }} {{ is_level(level, predictor.type) }} then {{ size }}{% endfor %} when {{ value }} is not null then 0 end
{%- endmacro %}

{% macro prediction(mean, effects) -%}
({{ mean }}{% for effect in effects +%}
        + coalesce({{ effect }}, 0){% endfor %})
{%- endmacro %}

{% macro first_level(frame, levels, type) -%}
{% if levels.values() | unique(case_sensitive=true) | list | length == 1 -%}
{{ sql.typed(levels.values() | first, type) }}
{%- else -%}
case {{ frame.own.imputation }}{% for number, level in levels.items() %} when {{ number }} then {{ sql.typed(level, type) }}{% endfor %} end
{%- endif %}
{%- endmacro %}

{% macro has_response(response) -%}
{{ response.measured }} is not null
{%- if response.column and response.column.universe %} and {{ response.column.state }} <> 'skipped'{% endif %}
{%- endmacro %}

{# One step of a logistic fit. The log-odds are capped, so that no weight reaches 0 where the groups separate. #}
{% macro working_response(odds, response) -%}
list_transform([greatest(-20, least(20, {{ odds }}))], lambda sqlimpute_odds:
    sqlimpute_odds + if({{ response.sql }} = 1, 1 + exp(-sqlimpute_odds), -1 - exp(sqlimpute_odds))
)[1]
{%- endmacro %}

{% macro working_weight(odds, weight) -%}
({{ weight or 1 }} / (2 + 2 * cosh(greatest(-20, least(20, {{ odds }})))))
{%- endmacro %}

{% macro tried(formula) -%}
try({{ formula }})
{%- endmacro %}

{## profile #}
-- The range of each number and the levels of each category, in the rows that a model is fitted on.
{# In each imputation, the sample's size and heaviest weight; each number's least, greatest and (exactly summed) mean; each
   category's levels. #}
create or replace temp table step_sample as
select
    {{ frame.imputation_number }} as imputation_id,
{% for number in numbers %}
    {{ number.measured }} as z_{{ loop.index0 }},
{% endfor %}
{% for category in categories %}
    {{ category.measured }} as level_{{ loop.index0 }},
{% endfor %}
    cast({{ sample.weight or 1 }} as double) as weight
from {{ sample.table }}
where ({{ sample.where }}){{ " and " ~ sample.weight ~ " > 0" if sample.weight }};

with bounds as (
    select
        imputation_id,
{% for number in numbers %}
        min(z_{{ loop.index0 }}) as low_{{ loop.index0 }}, max(z_{{ loop.index0 }}) as high_{{ loop.index0 }},
{% endfor %}
    from step_sample
    group by imputation_id
)
select
    imputation_id,
    count(*),
    max(weight),
    [
{% for number in numbers %}
{% set z, low, high = "z_%d" % loop.index0, "low_%d" % loop.index0, "high_%d" % loop.index0 %}
        [
            min({{ z }}),
            max({{ z }}),
            min({{ z }}) + coalesce(sum(cast(({{ z }} - {{ low }}) / nullif({{ high }} - {{ low }}, 0) * {{ 2 ** 52 }} as bigint)), 0)
                / count({{ z }}) / {{ 2 ** 52 }} * (max({{ z }}) - min({{ z }}))
        ],
{% endfor %}
    ],
    [{% for category in categories %}count(distinct level_{{ loop.index0 }}), {% endfor %}]
from step_sample inner join bounds using (imputation_id)
group by imputation_id

{## moments #}
-- The sums of squares and products, from which Python solves for the coefficients.
{# The weighted sums of products in each imputation of step_sample. A line is for all rows, for a category's level, or for two
   categories' levels. Numbers lie between -1 and 1 and weights reach 2^60, so that a weighted product rounds to a BIGINT.
   A NULL number counts as its mean. #}
{% macro total(terms) -%}
sum(cast(units{% for term in terms if term is not none %} * z_{{ term }}{% endfor %} as bigint))
{%- endmacro %}
with scaled as (
    select
        imputation_id,
{% for number in numbers %}
        coalesce((z_{{ number }} - centre_{{ number }}) / span_{{ number }}, 0) as z_{{ number }},
{% endfor %}
{% for category in categories %}
        level_{{ category }},
{% endfor %}
        weight / heaviest * {{ 2 ** 60 }} as units
    from step_sample
    inner join {{ sql.records(scales, "scales") }} using (imputation_id)
)
select
    imputation_id, null, cast(null as varchar), 0, null, cast(null as varchar),
    [
{% for pair in pairs %}
        {{ total(pair) }},
{% endfor %}
    ]
from scaled
group by imputation_id
{% for category in categories %}
union all
select
    imputation_id, {{ category }}, cast(level_{{ category }} as varchar), row_number() over (order by level_{{ category }}), null, null,
    [{{ total([]) }}{% for number in numbers %}, {{ total([number]) }}{% endfor %}]
from scaled
group by imputation_id, level_{{ category }}
{% endfor %}
{% for first, second in crossed %}
union all
select imputation_id, {{ first }}, cast(level_{{ first }} as varchar), 0, {{ second }}, cast(level_{{ second }} as varchar), [{{ total([]) }}]
from scaled
group by imputation_id, level_{{ first }}, level_{{ second }}
{% endfor %}

{## centre #}
-- The value that stands in for a predictor where it wasn't asked.
{# Of a covariate's ordinary values in the sample: a number's (exactly summed) mean, or a category's first level. #}
with known as (
    select {{ frame.imputation_number }} as imputation_id, {{ covariate.value }} as value from {{ sample.table }} where {{ sample.where }}
)
{% if covariate.expression.is_number %}
select imputation_id, min(low) + coalesce(avg(cast((value - low) / nullif(high - low, 0) * {{ 2 ** 32 }} as bigint)), 0) / {{ 2 ** 32 }} * min(high - low)
from known
inner join (select imputation_id, min(value) as low, max(value) as high from known group by imputation_id) using (imputation_id)
{% else %}
select imputation_id, cast(min(value) as varchar) from known
{% endif %}
where value is not null
group by imputation_id
