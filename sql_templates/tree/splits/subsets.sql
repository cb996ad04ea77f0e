{# The CTE subsets: the left child's sums for every subset of a category that has few levels in the node. #}
categories as (
    select node_id, variable, list_sort(list_distinct(list(x))) as codes, len(codes) as code_count
    from category_counts
    group by node_id, variable
),
subset_sums as (
    select {{ group }}, variable, subset, {{ tree.summed(shape.counted) }}
    from category_counts
    inner join categories using (node_id, variable)
    inner join tree_subsets on tree_subsets.levels = code_count and place = list_position(codes, x)
    group by {{ group }}, variable, subset
),
subsets as (
    select
        node_id, variable, cast(subset as double) as below, cast(null as double) as above,
{% if shape.categories %}
        {{ tree.summed(shape.sums, "left_") }}cast(sum({{ tree.term("level_size") }}) as bigint) as left_terms
    from subset_sums
    inner join levels using (level_id)
    group by node_id, variable, subset
{% else %}
        {% for name in shape.sums %}{{ name }} as left_{{ name }}, {% endfor +%}
    from subset_sums
{% endif %}
),
