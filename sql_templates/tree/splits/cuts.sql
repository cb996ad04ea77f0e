{# The CTE cuts: the left child's sums for a cut after each value of a number, or after each level of a category that has
   too many for subsets. Those are put in order of their mean response, the score.

   A running sum over sorted rows takes a third of the time of one that sorts for itself, but can't start afresh for each
   variable. So a last row takes each variable's sums back to 0. #}
{% set place = "score, x" if shape.has_many_levels else "x" %}
{% if shape.has_many_levels %}
scores as (
    select
        tree, node, variable, x,
        sum({{ "s_1" if shape.numbers else "if(response = 1 and level = commonest, level_size * unit, 0)" }}) / sum({{ "w" if shape.is_weighted else "n * unit" }}) as score
    from category_counts
    inner join categories using (tree, node, variable)
    inner join nodes using (tree, node)
    where code_count > {{ max_levels }}
    group by tree, node, variable, x
),
{% endif %}
placed as (
    select *{{ ", 0e0 as score" if shape.has_many_levels }} from counts{{ " anti join tree_categories using (tree, variable)" if shape.has_category_variables }}
{% if shape.has_many_levels %}
    union all
    select category_counts.*, score from category_counts inner join scores using (tree, node, variable, x)
{% endif %}
),
returning_to_zero as (
    select * from placed
    union all by name
    select tree, node, variable{{ level }}, {% for name in shape.counted %}cast(-sum({{ name }}) as bigint) as {{ name }}, {% endfor +%}
    from placed
    group by all
),
{% if shape.categories %}
increments as (
    -- Along a variable the levels' terms telescope, so only the levels that are present at a value need a row there.
    select
        tree, node, variable, {{ place }}, {{ tree.summed(shape.sums) }}
        cast(sum({{ tree.term("passed") }} - {{ tree.term("(passed - level_size)") }}) as bigint) as terms
    from (
        select *, cast(sum(level_size) over (rows unbounded preceding) as bigint) as passed
        from (select * from returning_to_zero order by tree, node, variable{{ level }}, {{ place }})
    )
    inner join (select tree, node{{ level }}, level_total, level_scale, unit from levels) using (tree, node{{ level }})
    group by all
),
{% endif %}
cuts as (
    select
        tree, node, variable, {{ "score" if shape.has_many_levels else "0e0 as score" }}, x as below, lead(x) over () as above,
{% for name in shape.sums + (["terms"] if shape.categories else []) %}
        cast(sum({{ name }}) over (rows unbounded preceding) as bigint) as left_{{ name }},
{% endfor %}
    from (select * from {{ "increments" if shape.categories else "returning_to_zero" }} order by tree, node, variable, {{ place }})
),
