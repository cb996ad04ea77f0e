{# The CTE nodes: the totals and settings of those that are worth a search. #}
{% if shape.categories %}
level_sums as (
    select
        tree, node, response, level, {{ tree.summed(shape.sums + shape.squares) }}
        cast(sum(level_size) as bigint) as size
    from grown
    where is_donor
    group by tree, node, response, level
),
levels as (
    select
        level_sums.*,
        size * unit as level_total,
        [{% for k in range(1, shape.categories + 1) %}level_scale_{{ k }}, {% endfor %}][response] as level_scale,
        unit
    from level_sums
    inner join tree_settings using (tree)
),
{% endif %}
totals as (
    select
        tree, node, {{ tree.summed(shape.sums + shape.squares, "all_") }}
{% if shape.categories %}
        sum(level_total * ln(level_total) * level_scale) / {{ entropy_units | literal }} as level_terms,
        arg_min(level, (response, -level_total, level)) as commonest
    from levels
{% else %}
    from grown
    where is_donor
{% endif %}
    group by tree, node
),
nodes as (
    -- No split gains more than the node's own deviance. The margin is far above any rounding.
    select *{{ ", all_n * unit as all_w" if not shape.is_weighted }}
    from totals
    inner join tree_settings using (tree)
    where 1e-7
{% for k in range(1, shape.numbers + 1) %}
        + number_scale_{{ k }} * (all_square_{{ k }} - pow(all_s_{{ k }}, 2) / all_w)
{% endfor %}
{% if shape.categories %}
        + entropy_scale * all_w * ln(all_w) - level_terms
{% endif %}
        >= min_gain
),
