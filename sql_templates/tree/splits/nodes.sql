{# The CTE nodes: the totals and settings of those that are worth a search. For categorical responses, also the CTE levels.
   Each gets a short id, since the time goes into grouping and sorting by it. #}
{% if shape.categories %}
level_sums as (
    select
        tree, node, response, level, {{ tree.summed(shape.sums + shape.squares) }}
        cast(sum(level_size) as bigint) * unit as level_total,
        [{% for k in range(1, shape.categories + 1) %}level_scale_{{ k }}, {% endfor %}][response] as level_scale
    from grown
    inner join tree_settings using (tree)
    where is_donor
    group by tree, node, response, level, unit, level_scale
),
{% endif %}
totals as (
    select
        tree, node, {{ tree.summed(shape.sums + shape.squares, "all_") }}
{% if shape.categories %}
        sum(level_total * ln(level_total) * level_scale) / {{ entropy_units | literal }} as level_terms,
        arg_min(level, (response, -level_total, level)) as commonest
    from level_sums
{% else %}
    from grown
    where is_donor
{% endif %}
    group by tree, node
),
nodes as materialized (
    -- No split gains more than the node's own deviance. The margin is far above any rounding.
    select cast(row_number() over () as integer) as node_id, *{{ ", all_n * unit as all_w" if not shape.is_weighted }}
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
{% if shape.categories %}
levels as materialized (
    select
        cast(row_number() over () as integer) as level_id, node_id, tree, node, response, level, level_total, level_scale, unit,
        response = 1 and level = commonest as is_commonest
    from level_sums
    inner join nodes using (tree, node)
),
{% endif %}
