{# The CTE splits: each node's best candidate, if it gains enough. #}
candidates as (
{% if shape.has_cuts %}
    select *, cast(null as bigint) as subset from cuts
{% endif %}
{{ "    union all by name" if shape.has_cuts and shape.has_category_variables }}
{% if shape.has_category_variables %}
    select *, 0e0 as score, cast(null as double) as below, cast(null as double) as above from subsets
{% endif %}
),
gains as (
    -- A number's squared error falls by w_left w_right / w (mean_left - mean_right)^2. With f(c) = c ln c, a category's
    -- deviance falls by the sum over its levels of f(left) + f(right) - f(all), less the same of the total weights.
    select
        *,{{ " left_n * unit as left_w," if not shape.is_weighted }}
        0e0
{% for k in range(1, shape.numbers + 1) %}
        + number_scale_{{ k }} * left_w * (all_w - left_w) / all_w
            * pow(left_s_{{ k }} / left_w - (all_s_{{ k }} - left_s_{{ k }}) / (all_w - left_w), 2)
{% endfor %}
{% if shape.categories %}
        + left_terms / {{ entropy_units | literal }} - {{ tree.mixing("left_w", "all_w") }} * entropy_scale
{% endif %}
        as gain
    from candidates
    inner join nodes using (tree, node)
    where least(left_n, all_n - left_n) >= min_cut
),
best as (
    -- Gains that agree to 11 decimals are a tie, which the first variable and its lowest cut win.
    select
        tree, node,
        unnest(arg_min(
            {variable: variable, gain: gain, left_n: left_n, score: score, below: below, above: above, subset: subset},
            (-round(gain, 11), variable, score, below, subset)
        ))
    from gains
    where gain >= min_gain - 1e-9
    group by tree, node
),
splits as (
    select
        best.*, nodes.* exclude (tree, node),
{% if shape.has_category_variables %}
        codes,
        if(
            subset is not null,
            list_filter(codes, lambda code, place: subset >> (place - 1) & 1 = 1),
            {{ "low_codes" if shape.has_many_levels else "null" }}
        ) as left_codes
{% else %}
        cast(null as double[]) as codes, codes as left_codes
{% endif %}
    from best
    inner join nodes using (tree, node)
{% if shape.has_category_variables %}
    left join categories using (tree, node, variable)
{% endif %}
{% if shape.has_many_levels %}
    left join (
        select tree, node, list(x) as low_codes
        from best
        inner join scores using (tree, node, variable)
        where (scores.score, x) <= (best.score, below)
        group by tree, node
    ) using (tree, node)
{% endif %}
    where gain >= min_gain
),
