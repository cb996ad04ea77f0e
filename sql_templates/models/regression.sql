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

{## sample #}
-- The rows that a model is fitted on.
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
where ({{ sample.where }}){{ " and " ~ sample.weight ~ " > 0" if sample.weight }}

{## profile #}
-- Their count, their heaviest weight, and each number's range and sum. A value counts in whole units of its range, so the sum is exact.
with bounds as (
    select imputation_id, max(weight) as heaviest,
{% for number in numbers %}
        min(z_{{ number }}) as low_{{ number }}, max(z_{{ number }}) as high_{{ number }},
{% endfor %}
    from step_sample
    group by imputation_id
)
select
    bounds.*, count(*),
{% for number in numbers %}
    count(z_{{ number }}), sum(cast((z_{{ number }} - low_{{ number }}) / nullif(high_{{ number }} - low_{{ number }}, 0) * {{ units }} as bigint))::double,
{% endfor %}
from step_sample inner join bounds using (imputation_id)
group by all

{## levels #}
select imputation_id, [{% for category in categories %}count(distinct level_{{ category }}), {% endfor %}]
from step_sample
group by imputation_id

{## moments #}
-- The sums of squares and products, from which Python solves for the coefficients.
{# The weighted sums of products in each imputation of step_sample. A line is for all rows, for a category's level, or for two
   categories' levels. Numbers lie between -1 and 1 and weights reach 2^60, so that a weighted product rounds to a BIGINT.
   A NULL number counts as its mean. #}
{% macro total(terms) -%}
sum(cast(units{% for term in terms %} * z_{{ term }}{% endfor %} as bigint))
{%- endmacro %}
with scaled as (
    select
        imputation_id,
{% for number in numbers %}
        coalesce((z_{{ number }} - {{ centres[number] }}) / {{ spans[number] }}, 0) as z_{{ number }},
{% endfor %}
{% for category in categories %}
        level_{{ category }},
{% endfor %}
        weight / {{ heaviest }} * {{ 2 ** 60 }} as units
    from step_sample
),
cells as (
    -- The rows that agree on all categories. A level's key sorts as the level does. With a text in it, it is a BLOB for every type.
    select
        imputation_id,
        [{% for category in categories %}create_sort_key(level_{{ category }}, 'asc nulls last', '', 'asc nulls last'), {% endfor %}] as keys,
        [{% for category in categories %}cast(level_{{ category }} as varchar), {% endfor %}] as names,
{% for terms in products %}
        {{ total(terms) }} as sum_{{ loop.index0 }},
{% endfor %}
    from scaled
    group by imputation_id{% for category in categories %}, level_{{ category }}{% endfor +%}
)
select imputation_id, null, null, null, null, null, [{% for terms in products %}sum(sum_{{ loop.index0 }}), {% endfor %}]
from cells
group by imputation_id
{% if categories %}
union all
select imputation_id, category, key, min(name), null, null, [sum(sum_0){% for number in numbers %}, sum(sum_{{ loop.index }}){% endfor %}]
from (select *, unnest({{ categories }}) as category, unnest(keys) as key, unnest(names) as name from cells)
group by imputation_id, category, key
{% endif %}
{% if categories[1:] %}
union all
select imputation_id, {{ categories }}[one], keys[one], null, {{ categories }}[other], keys[other], [sum(sum_0)]
from (select imputation_id, keys, sum_0, unnest({{ crossed[0] }}) as one, unnest({{ crossed[1] }}) as other from cells)
group by imputation_id, one, keys[one], other, keys[other]
{% endif %}
{% if limit %}
limit {{ limit }}
{% endif %}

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
