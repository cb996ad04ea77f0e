{# The root's weight, each numeric response's two moments, and each categorical one's entropy. #}
{% if categories %}
with channels as (
    select response, sum(c) / sum(sum(c)) over (partition by response) as share
    from tree_rows
    group by response, channel
)
{% endif %}
select
    sum(w),
    [{% for number in numbers %}[sum(s_{{ loop.index }}), sum(q_{{ loop.index }})], {% endfor %}],
    [
{% for category in categories %}
        (select sum(cast(-share * ln(share) * {{ entropy_units | literal }} as bigint)) from channels where response = {{ loop.index }}),
{% endfor %}
    ]
from tree_rows
