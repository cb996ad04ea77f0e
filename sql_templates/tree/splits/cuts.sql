{# The CTE cuts: the left child's sums for a cut after each value of a number, or after each level of a category that has
   too many for subsets. Those are ranked by their mean response.

   A running sum over sorted rows takes about half the time of one that sorts for itself, but can't start afresh for each
   variable. So a last row takes each variable's sums back to 0. #}
{% if shape.has_many_levels %}
{% set response = "s_1" if shape.numbers else "if(is_commonest, level_size * unit, 0)" %}
ranks as (
    select
        node_id, variable, x,
        row_number() over (order by node_id, variable, sum({{ response }}) / sum({{ "w" if shape.is_weighted else "n * unit" }}), x) as rank
    from category_counts
    inner join categories using (node_id, variable)
    inner join {{ "levels using (node_id, level_id)" if shape.categories else "nodes using (node_id)" }}
    where code_count > {{ max_levels }}
    group by node_id, variable, x
),
{% endif %}
placed as (
    select * from number_counts
{% if shape.has_many_levels %}
    union all
    select {{ group }}, variable, rank, {{ shape.counted | join(", ") }} from category_counts inner join ranks using (node_id, variable, x)
{% endif %}
),
sorted as (
    select * from placed
    union all
    select {{ group }}, variable, null, {% for name in shape.counted %}cast(-sum({{ name }}) as bigint), {% endfor +%}
    from placed
    group by {{ group }}, variable
    order by {{ group }}, variable, x
),
{% if shape.categories %}
increments as (
    -- Along a variable the levels' terms telescope, so only the levels that are present at a value need a row there.
    select node_id, variable, x, {{ shape.sums | join(", ") }}, {{ tree.term("passed") }} - {{ tree.term("(passed - level_size)") }} as terms
    from (select *, cast(sum(level_size) over (rows unbounded preceding) as bigint) as passed from sorted)
    inner join levels using (level_id)
    order by node_id, variable, x
),
{% endif %}
cuts as (
    select
        node_id, variable, x as below, lead(x) over () as above,
{% for name in shape.sums + (["terms"] if shape.categories else []) %}
        cast(sum({{ name }}) over (rows unbounded preceding) as bigint) as left_{{ name }},
{% endfor %}
    from {{ "increments" if shape.categories else "sorted" }}
    qualify below < above
),
