{% import "tree/macros.sql" as tree %}
{% set variables = shape.variables | join(", ") %}
{% set level = ", response, level" if shape.categories else "" %}
{% set carried = ["is_donor"] + shape.variables + shape.sums + (["response", "level", "level_w"] if shape.categories else []) %}
{% set has_cuts = shape.has_numeric_variables or shape.has_many_levels %}
with recursive grown as (
select tree, cast(1 as bigint) as node, {{ carried | join(", ") }},
    cast(null as struct(
        variable integer, gain double, left_n bigint, all_n bigint, below double, above double, left_codes double[], codes double[]
    )[]) as split
from tree_rows
semi join tree_settings using (tree)
union all (
with
{% if shape.categories %}
levels as (
    select
        tree, node, response, level, {{ tree.summed(shape.sums) }}
        cast(sum(level_w) as bigint) as level_total
    from grown
    where is_donor
    group by tree, node, response, level
),
scaled_levels as (
    select tree, node, response, level, level_total, [{% for k in range(1, shape.categories + 1) %}level_scale_{{ k }}, {% endfor %}][response] as level_scale
    from levels inner join tree_settings using (tree)
),
{% endif %}
totals as (
    select
        tree, node, {{ tree.summed(shape.sums, "all_") }}
{% if shape.has_many_levels and not shape.numbers %}
        arg_min(level, (response, -level_total, level)) as commonest
{% endif %}
    from {{ "levels" if shape.categories else "grown where is_donor" }}
    group by tree, node
),
counts as (
    select tree, node, variable, x{{ level }}, {{ tree.summed(shape.sums + (["level_w"] if shape.categories else [])) }}
    from (
        select *, unnest([{{ range(1, shape.width + 1) | join(", ") }}]) as variable, unnest([{{ variables }}]) as x
        from grown
        where is_donor
    )
    where x is not null
    group by tree, node, variable, x{{ level }}
),
{% if shape.has_category_variables %}
categories as (
    select tree, node, variable, list_sort(list_distinct(list(x))) as codes, len(codes) as levels
    from counts semi join tree_categories using (tree, variable)
    group by tree, node, variable
),
subset_sums as (
    select tree, node, variable, subset{{ level }}, {{ tree.summed(shape.sums + (["level_w"] if shape.categories else [])) }}
    from counts
    inner join categories using (tree, node, variable)
    inner join tree_subsets on tree_subsets.levels = categories.levels and place = list_position(codes, x)
    group by tree, node, variable, subset{{ level }}
),
{% endif %}
{% if shape.has_many_levels %}
scores as (
    select tree, node, variable, x, sum({{ "s_1" if shape.numbers else "if(response = 1 and level = commonest, level_w, 0)" }}) / sum(w) as score
    from counts
    inner join categories using (tree, node, variable)
    inner join totals using (tree, node)
    where levels > {{ max_levels }}
    group by tree, node, variable, x
),
{% endif %}
{% if has_cuts %}
ordered as (
    select *, 0e0 as score from counts{{ " anti join tree_categories using (tree, variable)" if shape.has_category_variables }}
{% if shape.has_many_levels %}
    union all
    select counts.*, score from counts inner join scores using (tree, node, variable, x)
{% endif %}
),
closed as (
    select * from ordered
    union all by name
    select
        tree, node, variable{{ level }}, cast('inf' as double) as score,
{% for name in shape.sums + (["level_w"] if shape.categories else []) %}
        cast(-sum({{ name }}) as bigint) as {{ name }},
{% endfor %}
    from ordered
    group by all
),
steps as (
{% if shape.categories %}
    select
        tree, node, variable, score, x, {{ tree.summed(shape.sums) }}
        cast(sum({{ tree.term("passed") }} - {{ tree.term("before") }}) as bigint) as terms
    from (
        select
            *,
            cast(sum(level_w) over (order by tree, node, variable{{ level }}, score, x rows unbounded preceding) as bigint) as passed,
            passed - level_w as before
        from closed
    )
    inner join scaled_levels using (tree, node{{ level }})
    group by all
{% else %}
    select * from closed
{% endif %}
),
{% endif %}
candidates as (
{% if has_cuts %}
    select
        tree, node, variable, score, x as below, lead(x) over along as above, null as subset,
{% for name in shape.sums %}
        cast(sum({{ name }}) over along as bigint) as left_{{ name }},
{% endfor %}
        {{ "cast(sum(terms) over along as bigint)" if shape.categories else "0" }} as terms
    from steps
    window along as (order by tree, node, variable, score, x rows unbounded preceding)
{% endif %}
{{ "    union all" if has_cuts and shape.has_category_variables }}
{% if shape.has_category_variables %}
    select
        tree, node, variable, 0e0 as score, cast(null as double) as below, cast(null as double) as above, subset,
{% if shape.categories %}
        {{ tree.summed(shape.sums, "left_") }} cast(sum({{ tree.term("level_w") }}) as bigint) as terms
    from subset_sums inner join scaled_levels using (tree, node{{ level }})
    group by tree, node, variable, subset
{% else %}
        {% for name in shape.sums %}{{ name }} as left_{{ name }}, {% endfor %} 0 as terms
    from subset_sums
{% endif %}
{% endif %}
),
best as (
    select
        tree, node,
        unnest(arg_min(
            {variable: variable, gain: gain, left_n: left_n, all_n: all_n, score: score, below: below, above: above, subset: subset},
            (-round(gain, 11), variable, score, below, subset)
        ))
    from (
        select
            *,
            0e0
{% for k in range(1, shape.numbers + 1) %}
            + number_scale_{{ k }} * left_w * (all_w - left_w) / all_w
                * pow(left_s_{{ k }} / left_w - (all_s_{{ k }} - left_s_{{ k }}) / (all_w - left_w), 2)
{% endfor %}
{% if shape.categories %}
            + terms / {{ entropy_units | literal }} - {{ tree.mixing("left_w", "all_w") }} * entropy_scale
{% endif %}
            as gain
        from candidates
        inner join (from totals inner join tree_settings using (tree)) using (tree, node)
        where left_n >= min_cut and all_n - left_n >= min_cut
    )
    group by tree, node
),
splits as (
    select
        best.*, is_whole,
        node <= last_parent and left_n >= min_size as splits_left,
        node <= last_parent and all_n - left_n >= min_size as splits_right,
        case
            when isinf(below) and below < 0 then -1.7976931348623157e308
            when below / 2 + above / 2 > below then below / 2 + above / 2
            else above
        end as cut,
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
    inner join tree_settings using (tree)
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
sided as (
    select
        grown.*, splits_left, splits_right, is_whole,
        [{{ variables }}][variable] as x,
        case
            when codes is null then coalesce(x < cut, 2 * left_n >= all_n)
            when is_donor or list_contains(codes, x) then list_contains(left_codes, x)
            else 2 * left_n >= all_n
        end as goes_left
    from grown
    inner join splits using (tree, node)
    where split is null
),
moved as (
    select tree, 2 * node + cast(not goes_left as integer) as node, {{ carried | join(", ") }}, is_whole
    from sided
    where if(goes_left, splits_left, splits_right)
)
select * exclude (is_whole), null
from moved
semi join (select tree, node from moved where is_whole or not is_donor group by all) using (tree, node)
union all
select tree, node, {% for name in carried %}null, {% endfor %}[(variable, gain, left_n, all_n, below, above, left_codes, codes)]
from splits
))
select tree, node, unnest(split[1])
from grown
where split is not null
order by tree, node
