{# The CTEs category_counts and number_counts: the donors' sums at each value of each variable, by node or by its levels.
   A tree with fewer variables than the others has NULL in the rest. #}
counts as (
    select {{ group }}, variable, x, {{ tree.summed(shape.counted) }}
    from (
        select
            *,
            unnest(cast([{{ range(1, shape.width + 1) | join(", ") }}] as {{ "utinyint" if shape.width < 256 else "integer" }}[])) as variable,
            unnest([{{ shape.variables | join(", ") }}]) as x
        from grown
        inner join {{ "levels using (tree, node, response, level)" if shape.categories else "nodes using (tree, node)" }}
        where is_donor
    )
    where x is not null
    group by {{ group }}, variable, x
),
{% if shape.has_category_variables %}
category_variables as (
    select {{ "level_id, " if shape.categories }}node_id, variable from {{ "levels" if shape.categories else "nodes" }} inner join tree_categories using (tree)
),
category_counts as (
    select * from counts inner join category_variables using ({{ group }}, variable)
),
{% endif %}
number_counts as (
    select * from counts{{ " anti join category_variables using (%s, variable)" % group if shape.has_category_variables }}
),
