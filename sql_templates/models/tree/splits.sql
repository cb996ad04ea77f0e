{## level #}
-- Grow the trees a level at a time: try every cut of every node, and keep the best.
{# Grows all the trees. Each pass of the recursion takes one level of each: it finds every node's best split, and moves the
   rows to the children. It is one statement because planning a pass costs more than running it on a small survey.
   The stages are the files in splits/, in this order. #}
{% import "models/tree/macros" as tree %}
{% set carried = ["is_donor"] + shape.variables + shape.row_columns %}
{% set group = "level_id" if shape.categories else "node_id" %}
with recursive grown as (
select
    tree, cast(1 as bigint) as node, {{ carried | join(", ") }},
    cast(null as struct(
        variable integer, gain double, left_n bigint, all_n bigint, below double, above double, left_codes double[], codes double[]
    )[]) as split
from tree_rows
union all (
with
{% include "models/tree/splits/nodes" +%}
{% include "models/tree/splits/counts" +%}
{% if shape.has_category_variables %}
{% include "models/tree/splits/subsets" +%}
{% endif %}
{% if shape.has_cuts %}
{% include "models/tree/splits/cuts" +%}
{% endif %}
{% include "models/tree/splits/best" +%}
{% include "models/tree/splits/children" +%}
select tree, node, {{ carried | join(", ") }}, null from children
union all
select tree, node, {% for name in carried %}null, {% endfor %}[(variable, gain, left_n, all_n, below, above, left_codes, codes)]
from splits
))
select tree, node, unnest(split[1])
from grown
where split is not null
order by tree, node

{## best #}
{# The CTE splits: each node's best candidate, if it gains enough. For a subset, `below` holds its bits. #}
candidates as (
{% for name in (["cuts"] if shape.has_cuts else []) + (["subsets"] if shape.has_category_variables else []) %}
    {{ "union all " if not loop.first }}select * from {{ name }}
{% endfor %}
),
gains as materialized (
    -- A number's squared error falls by w_left w_right / w (mean_left - mean_right)^2. With f(c) = c ln c, a category's
    -- deviance falls by the sum over its levels of f(left) + f(right) - f(all), less the same of the total weights.
    select
        node_id, variable, left_n, below, above,
        if(least(left_n, all_n - left_n) < min_cut, null, 0e0
{% for k in range(1, shape.numbers + 1) %}
            + number_scale_{{ k }} * left_w * (all_w - left_w) / all_w
                * pow(left_s_{{ k }} / left_w - (all_s_{{ k }} - left_s_{{ k }}) / (all_w - left_w), 2)
{% endfor %}
{% if shape.categories %}
            + left_terms / {{ entropy_units | literal }} - {{ tree.mixing("left_w", "all_w") }} * entropy_scale
{% endif %}
        ) as gain
    from (select *{{ ", left_n * unit as left_w" if not shape.is_weighted }} from candidates inner join nodes using (node_id))
),
best as (
    -- Gains that agree to 11 decimals are a tie, which the first variable and its lowest cut win.
    select
        node_id,
        unnest(arg_min({variable: variable, gain: gain, left_n: left_n, below: below, above: above}, (-round(gain, 11), variable, below)))
    from gains
    inner join (select node_id, max(gain) - 1e-9 as nearly_best from gains group by node_id) using (node_id)
    where gain >= nearly_best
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

{## children #}
{# The CTE children: the rows of the nodes to search next. A recipient goes where the tree's CASE will send it, which
   tree/nodes.py decides: by the midpoint, and to the larger child if no donor was like it. #}
rules as materialized (
    select
        tree, node, variable, is_whole, codes is not null as is_category,
        case
            when isinf(below) and below < 0 then -1.7976931348623157e308
            when below / 2 + above / 2 > below then below / 2 + above / 2
            else above
        end as cut,
        2 * left_n >= all_n as is_left_larger,
        node <= last_parent and left_n >= min_size as may_split_left,
        node <= last_parent and all_n - left_n >= min_size as may_split_right
    from splits
    where may_split_left or may_split_right
),
moved as materialized (
    select
        tree, {{ carried | join(", ") }},
        if(
            coalesce({{ "if(is_category, is_left, x < cut)" if shape.has_category_variables else "x < cut" }}, is_left_larger),
            if(may_split_left, 2 * node, null),
            if(may_split_right, 2 * node + 1, null)
        ) as child
    from (
        select *, case{% for name in shape.variables %} when variable = {{ loop.index }} then {{ name }}{% endfor %} end as x
        from grown
        inner join rules using (tree, node)
    )
{% if shape.has_category_variables %}
    left join (select tree, node, unnest(codes) as x, list_contains(left_codes, x) as is_left from splits) using (tree, node, x)
{% endif %}
),
children as (
    select * exclude (child), child as node
    from moved
    semi join (
        select tree, child from moved where not is_donor
        union all
        select tree, 2 * node + unnest([0, 1]) from rules where is_whole
    ) using (tree, child)
)

{## counts #}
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

{## cuts #}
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

{## nodes #}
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

{## subsets #}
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
