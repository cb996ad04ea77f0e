{% import "groups/macros.sql" as group %}
{# By imputation, whether each expression differs within any group. #}
with members as (
    select
        {{ frame.as_key }}{{ groups.named_keys }},
{% for expression in expressions %}
        {{ expression.sql }} as value_{{ loop.index }},
{% endfor %}
    from {{ frame.rows }} where {{ groups.is_member }}
),
judged as (
    select
        {{ frame.number() }} as imputation_id,
{% for expression in expressions %}
        {{ group.varies("value_%d" % loop.index) }} as varies_{{ loop.index }},
{% endfor %}
    from members
    group by {{ frame.key() }}{{ groups.names }}
)
select imputation_id, [{% for expression in expressions %}bool_or(varies_{{ loop.index }}), {% endfor %}]
from judged
group by imputation_id
order by imputation_id
