{# The CTE subsets: the left child's sums for every subset of a category that has few levels in the node. #}
category_counts as (
    select * from counts semi join tree_categories using (tree, variable)
),
categories as (
    select tree, node, variable, list_sort(list_distinct(list(x))) as codes, len(codes) as code_count
    from category_counts
    group by tree, node, variable
),
subset_sums as (
    select tree, node, variable, subset{{ level }}, {{ tree.summed(shape.counted) }}
    from category_counts
    inner join categories using (tree, node, variable)
    inner join tree_subsets on tree_subsets.levels = code_count and place = list_position(codes, x)
    group by tree, node, variable, subset{{ level }}
),
subsets as (
{% if shape.categories %}
    select tree, node, variable, subset, {{ tree.summed(shape.sums, "left_") }}cast(sum({{ tree.term("level_size") }}) as bigint) as left_terms
    from subset_sums
    inner join (select tree, node{{ level }}, level_total, level_scale, unit from levels) using (tree, node{{ level }})
    group by tree, node, variable, subset
{% else %}
    select tree, node, variable, subset, {% for name in shape.sums %}{{ name }} as left_{{ name }}, {% endfor +%}
    from subset_sums
{% endif %}
),
