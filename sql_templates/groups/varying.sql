{% import "groups/macros.sql" as group %}
{# By copy, whether each expression differs within any group. #}
with members as (
    select
        {{ group.keys_as(groups) }}
{% for expression in expressions %}
        {{ expression.sql }} as value_{{ loop.index }},
{% endfor %}
    {{ group.member_rows(turn, groups) }}
),
judged as (
    select
        {{ group.copy_number(turn) }} as copy_id,
{% for expression in expressions %}
        {{ group.varies("value_%d" % loop.index) }} as varies_{{ loop.index }},
{% endfor %}
    from members
    group by {{ group.keys(groups) }}
)
select copy_id, [{% for expression in expressions %}bool_or(varies_{{ loop.index }}), {% endfor %}]
from judged
group by copy_id
order by copy_id
