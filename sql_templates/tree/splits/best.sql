{# The CTE splits: each node's best candidate, if it gains enough. For a subset, `below` holds its bits. #}
candidates as (
{% for name in (["cuts"] if shape.has_cuts else []) + (["subsets"] if shape.has_category_variables else []) %}
    {{ "union all " if not loop.first }}select * from {{ name }}
{% endfor %}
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
    inner join nodes using (node_id)
    where least(left_n, all_n - left_n) >= min_cut
),
best as (
    -- Gains that agree to 11 decimals are a tie, which the first variable and its lowest cut win.
    select
        node_id,
        unnest(arg_min({variable: variable, gain: gain, left_n: left_n, below: below, above: above}, (-round(gain, 11), variable, below)))
    from gains
    where gain >= min_gain - 1e-9
    group by node_id
),
splits as (
    select
        best.*, nodes.* exclude (node_id),
{% if shape.has_category_variables %}
        codes,
        if(
            code_count <= {{ max_levels }},
            list_filter(codes, lambda code, place: cast(below as bigint) >> (place - 1) & 1 = 1),
            {{ "low_codes" if shape.has_many_levels else "null" }}
        ) as left_codes
{% else %}
        cast(null as double[]) as codes, codes as left_codes
{% endif %}
    from best
    inner join nodes using (node_id)
{% if shape.has_category_variables %}
    left join categories using (node_id, variable)
{% endif %}
{% if shape.has_many_levels %}
    left join (
        select node_id, list(x) as low_codes from best inner join ranks using (node_id, variable) where rank <= below group by node_id
    ) using (node_id)
{% endif %}
    where gain >= min_gain
),
