-- The range of each number and the levels of each category, in the rows that a model is fitted on.
{# In each imputation, the sample's size and heaviest weight; each number's least, greatest and (exactly summed) mean; each
   category's levels. #}
create or replace temp table step_sample as
select
    {{ frame.imputation_number }} as imputation_id,
{% for number in numbers %}
    {{ sql.measured(number) }} as z_{{ loop.index0 }},
{% endfor %}
{% for category in categories %}
    {{ sql.measured(category) }} as level_{{ loop.index0 }},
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
