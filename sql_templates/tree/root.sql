-- The impurity of each tree's root, which scales its responses.
{# Each root's weight, each numeric response's two moments, and each categorical one's entropy. #}
{% if shape.categories %}
with levels as (
    select tree, response, sum(level_w) / sum(sum(level_w)) over (partition by tree, response) as share
    from tree_rows
    where is_donor
    group by tree, response, level
),
entropies as (
    select
        tree,
        [
{% for response in range(1, shape.categories + 1) %}
            sum(cast(-share * ln(share) * {{ entropy_units | literal }} as bigint)) filter (response = {{ response }}),
{% endfor %}
        ] as entropies
    from levels
    group by tree
)
{% endif %}
select tree, weight, moments, {{ "entropies" if shape.categories else "[]" }}
from (
    select tree, sum(w) as weight, [{% for k in range(1, shape.numbers + 1) %}[sum(s_{{ k }}), sum(square_{{ k }})], {% endfor %}] as moments
    from tree_rows
    where is_donor
    group by tree
){{ " inner join entropies using (tree)" if shape.categories }}
