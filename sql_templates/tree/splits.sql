{# Grows the whole tree. Each pass of the recursion finds the best split of every node of one level, and moves the rows
   to the children. It is one statement because planning it costs more than running it on a small survey.

   With f(c) = c ln c, a split lowers the multinomial deviance by the sum over channels of f(left) + f(right) - f(all),
   less the same over the total weights. Each channel's term is rounded to an integer, so the terms add exactly, and
   along an ordered predictor they telescope: only the channels present at a value need a row there. #}
{% set levelled = variables | selectattr("levels") | map(attribute="number") | list %}
{% set wide = variables | selectattr("levels") | selectattr("levels", ">", max_levels) | list %}
{% set has_cuts = wide or levelled | length < variables | length %}
{% set channel = ", response, channel" if categories else "" %}
{% macro mixing(left, all) -%}
if({{ left }} in (0, {{ all }}), 0, {{ left }} * ln({{ left }} / {{ all }}) + ({{ all }} - {{ left }}) * ln(({{ all }} - {{ left }}) / {{ all }}))
{%- endmacro %}
{% macro term(left) -%}
cast({{ mixing(left, "channel_total") }} * scale as bigint)
{%- endmacro %}
with recursive grown as (
select
    {{ row_columns | join(", ") }},
    cast(1 as bigint) as node,
    cast(null as struct(
        variable integer, gain double, left_n bigint, all_n bigint, below double, above double, left_codes double[], codes double[]
    )) as split
from tree_rows
union all (
with
{% if categories %}
channels as (
    select
        node, response, channel,
{% for name in sums %}
        cast(sum({{ name }}) as bigint) as {{ name }},
{% endfor %}
        cast(sum(c) as bigint) as channel_total,
        [{% for scale in category_scales %}{{ (scale / units * entropy_units) | literal }}, {% endfor %}][response] as scale
    from grown
    where split is null
    group by node, response, channel
),
{% endif %}
totals as (
    select
        node,
{% for name in sums %}
        cast(sum({{ name }}) as bigint) as all_{{ name }},
{% endfor %}
{% if wide and not numbers %}
        arg_min(channel, (response, -channel_total, channel)) as commonest
{% endif %}
    from {{ "channels" if categories else "grown where split is null" }}
    group by node
),
counts as (
    select
        node, variable, x{{ channel }},
{% for name in sums + (["c"] if categories else []) %}
        cast(sum({{ name }}) as bigint) as {{ name }},
{% endfor %}
    from (
        select
            *,
            unnest([{{ variables | map(attribute="number") | join(", ") }}]) as variable,
            unnest([{% for variable in variables %}x_{{ variable.number }}, {% endfor %}]) as x
        from grown
        where split is null
    )
    group by node, variable, x{{ channel }}
),
joined as (
    select counts.*, totals.* exclude (node){{ ", channel_total, scale" if categories }}
    from counts
    inner join totals using (node)
{% if categories %}
    inner join channels using (node, response, channel)
{% endif %}
),
{% if levelled %}
categories as (
    select
        node, variable, list_sort(list_distinct(list(x))) as codes, len(codes) as levels
    from counts
    where variable in ({{ levelled | join(", ") }})
    group by node, variable
),
subset_members as (
    select joined.*, subset
    from joined
    inner join categories using (node, variable)
    inner join tree_subsets on tree_subsets.levels = categories.levels and level = list_position(codes, x)
),
{% if categories %}
subset_channels as (
    select
        node, variable, subset, any_value(channel_total) as channel_total, any_value(scale) as scale,
{% for name in sums %}
        cast(sum({{ name }}) as bigint) as {{ name }}, any_value(all_{{ name }}) as all_{{ name }},
{% endfor %}
        cast(sum(c) as bigint) as c
    from subset_members
    group by node, variable, subset{{ channel }}
),
{% endif %}
{% endif %}
{% if wide %}
scores as (
    select node, variable, x, sum({{ "s_1" if numbers else "if(response = 1 and channel = commonest, c, 0)" }}) / sum(w) as score
    from joined
    inner join categories using (node, variable)
    where levels > {{ max_levels }}
    group by node, variable, x
),
{% endif %}
{% if has_cuts %}
ordered as (
    -- A number is placed by its value, and a category with many levels by its mean response.
{% if levelled | length < variables | length %}
    select *, 0e0 as score from joined{{ " where variable not in (%s)" % levelled | join(", ") if levelled }}
{{ "    union all" if wide }}
{% endif %}
{% if wide %}
    select joined.*, score from joined inner join scores using (node, variable, x)
{% endif %}
),
closed as (
    -- A last row takes each predictor's sums back to 0. One running sum then serves all, at less cost than partitions.
    select * from ordered
    union all by name
    select
        node, variable{{ channel }}, cast('inf' as double) as score,
{% for name in sums %}
        cast(-sum({{ name }}) as bigint) as {{ name }}, all_{{ name }},
{% endfor %}
{% if categories %}
        -channel_total as c, channel_total, scale
{% endif %}
    from ordered
    group by all
),
steps as (
{% if categories %}
    select
        node, variable, score, x,
{% for name in sums %}
        cast(sum({{ name }}) as bigint) as {{ name }}, all_{{ name }},
{% endfor %}
        cast(sum({{ term("passed") }} - {{ term("before") }}) as bigint) as terms
    from (
        select
            *,
            cast(sum(c) over (order by node, variable{{ channel }}, score, x rows unbounded preceding) as bigint) as passed,
            passed - c as before
        from closed
    )
    group by all
{% else %}
    select * from closed
{% endif %}
),
{% endif %}
candidates as (
{% if has_cuts %}
    select
        node, variable, score, x as below, lead(x) over along as above, null as subset,
{% for name in sums %}
        cast(sum({{ name }}) over along as bigint) as left_{{ name }}, all_{{ name }},
{% endfor %}
        {{ "cast(sum(terms) over along as bigint)" if categories else "0" }} as terms
    from steps
    window along as (order by node, variable, score, x rows unbounded preceding)
{% endif %}
{{ "    union all" if has_cuts and levelled }}
{% if levelled %}
    select
        node, variable, 0e0 as score, cast(null as double) as below, cast(null as double) as above, subset,
{% for name in sums %}
        cast(sum({{ name }}) as bigint) as left_{{ name }}, any_value(all_{{ name }}) as all_{{ name }},
{% endfor %}
        {{ "cast(sum(" ~ term("c") ~ ") as bigint)" if categories else "0" }} as terms
    from {{ "subset_channels" if categories else "subset_members" }}
    group by node, variable, subset
{% endif %}
),
best as (
    select
        node,
        unnest(arg_min(
            {variable: variable, gain: gain, left_n: left_n, all_n: all_n, score: score, below: below, above: above, subset: subset},
            (-round(gain, 11), variable, score, below, subset)
        ))
    from (
        select
            *,
            0e0
{% for scale in number_scales %}
            + {{ (scale / units) | literal }} * left_w * (all_w - left_w) / all_w
                * pow(left_s_{{ loop.index }} / left_w - (all_s_{{ loop.index }} - left_s_{{ loop.index }}) / (all_w - left_w), 2)
{% endfor %}
{% if categories %}
            + terms / {{ entropy_units | literal }} - {{ mixing("left_w", "all_w") }} * {{ (category_scales | sum / units) | literal }}
{% endif %}
            as gain
        from candidates
        where left_n >= {{ keys.min_cut }} and all_n - left_n >= {{ keys.min_cut }}
    )
    group by node
),
splits as (
    select
        best.*,
{% if levelled %}
        codes,
        if(
            subset is not null,
            list_filter(codes, lambda code, place: subset >> (place - 1) & 1 = 1),
            {{ "low_codes" if wide else "null" }}
        ) as left_codes
{% else %}
        cast(null as double[]) as codes, codes as left_codes
{% endif %}
    from best
{% if levelled %}
    left join categories using (node, variable)
{% endif %}
{% if wide %}
    left join (
        select node, list(x) as low_codes
        from best
        inner join scores using (node, variable)
        where (scores.score, x) <= (best.score, below)
        group by node
    ) using (node)
{% endif %}
    where gain >= {{ min_gain | literal }}
),
sided as (
    select
        grown.*, left_n, all_n,
        [{% for variable in variables %}x_{{ variable.number }}, {% endfor %}][variable] as x,
        coalesce(list_contains(left_codes, x), x <= below) as goes_left
    from grown
    inner join splits using (node)
    where split is null and node < {{ 2 ** (keys.max_depth - 1) }}
)
select {{ row_columns | join(", ") }}, 2 * node + cast(not goes_left as integer), null
from sided
where if(goes_left, left_n, all_n - left_n) >= {{ keys.smallest_split_node }}
union all
select {% for name in row_columns %}null, {% endfor %}node, (variable, gain, left_n, all_n, below, above, left_codes, codes)
from splits
))
select node, unnest(split)
from grown
where split is not null
order by node
