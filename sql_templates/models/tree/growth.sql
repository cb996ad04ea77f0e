{% import "models/tree/macros" as tree %}

{## rows #}
-- Code the variables as numbers, and collapse the donors that are equal in all of them.
{% set variables = shape.variables | join(", ") %}
{% set numbers, categories = range(1, shape.numbers + 1), range(1, shape.categories + 1) %}
{# Every tree's donors and recipients, with equal rows collapsed. A donor stands once for each categorical response, and
   its other sums count only the first time. A numeric response that is NULL counts as its least. #}
create or replace temp table tree_rows as
with inputs as (
{% for part in parts %}
    select
        {{ loop.index0 }} as part, imputation_id, is_donor, weight,
{% for name in shape.variables %}
        {{ tree.value(part.request, part.variables[loop.index0]) if loop.index0 < part.variables | length else "cast(null as double)" }} as {{ name }},
{% endfor %}
{% for input in part.numbers %}
        {{ input.stored.as_double }} as number_{{ loop.index }},
{% endfor %}
{% for input in part.categories %}
        {{ tree.code(part.request, input) }} as level_{{ loop.index }},
{% endfor %}
    from {{ part.request.table }}
{% for input in part.variables | map(attribute="input") | list + part.categories if part.request.is_ranked(input) %}
    left join {{ tree.ranks(part.request, input) }} as {{ input.name }}_levels on {{ input.name }}_levels.level is not distinct from {{ input.name }}
{% endfor %}
    {{ "union all" if not loop.last }}
{% endfor %}
),
scaled as (
    select
        tree, is_donor, {{ variables }},
{% for k in numbers %}
        if(is_donor, coalesce((number_{{ k }} - low_{{ k }}) / span_{{ k }}, 0), 0) as z_{{ k }},
{% endfor %}
{% for k in categories %}
        level_{{ k }},
{% endfor %}
        if(is_donor, weight / heaviest * units, 0) as size
    from inputs
    inner join {{ sql.records(settings, "settings") }} using (part, imputation_id)
    where is_donor or not is_whole
),
collapsed as (
    select
        tree, is_donor, {{ variables }},
{% for k in categories %}
        level_{{ k }},
{% endfor %}
{% for k in numbers %}
        cast(sum(cast(size * z_{{ k }} as bigint)) as bigint) as s_{{ k }},
        cast(sum(cast(size * z_{{ k }} * z_{{ k }} as bigint)) as bigint) as square_{{ k }},
{% endfor %}
        cast(sum(greatest(1, cast(size as bigint))) as bigint) as w,
        count(*) as n
    from scaled
    group by all
)
{% for response in categories or [none] %}
{% set times = 1 if loop.first else 0 %}
select
    tree, is_donor, {{ variables }},
{% if response %}
    cast({{ response }} as smallint) as response, level_{{ response }} as level, {{ "w" if shape.is_weighted else "n" }} as level_size, w as level_w,
{% endif %}
{% for k in numbers %}
    s_{{ k }} * {{ times }} as s_{{ k }}, square_{{ k }} * {{ times }} as square_{{ k }},
{% endfor %}
    w * {{ times }} as w, n * {{ times }} as n
from collapsed
{{ "union all" if not loop.last }}
{% endfor %}

{## root #}
-- The impurity of each tree's root, which scales its responses.
{# Each root's weight, each numeric response's two moments, and each categorical one's entropy. #}
{% if shape.categories %}
with levels as (
    select tree, response, sum(level_w) / sum(sum(level_w)) over (partition by tree, response) as share
    from tree_rows
    where is_donor
    group by tree, response, level
),
entropies as (
    select
        tree,
        [
{% for response in range(1, shape.categories + 1) %}
            sum(cast(-share * ln(share) * {{ entropy_units | literal }} as bigint)) filter (response = {{ response }}),
{% endfor %}
        ] as entropies
    from levels
    group by tree
)
{% endif %}
select tree, weight, moments, {{ "entropies" if shape.categories else "[]" }}
from (
    select tree, sum(w) as weight, [{% for k in range(1, shape.numbers + 1) %}[sum(s_{{ k }}), sum(square_{{ k }})], {% endfor %}] as moments
    from tree_rows
    where is_donor
    group by tree
){{ " inner join entropies using (tree)" if shape.categories }}

{## settings #}
-- Each tree's limits on its splits.
create or replace temp table tree_settings as
select * replace (cast(unit as bigint) as unit, cast(min_cut as bigint) as min_cut) from {{ sql.records(settings, "settings") }};

{% if shape.has_category_variables %}
create or replace temp table tree_categories as
select * from {{ sql.records(categories, "categories") }};

{# Every way to send some of a category's levels left: a subset has a bit for each. The last level always goes right. #}
create temp table if not exists tree_subsets as
select levels, place, subset
from range(2, {{ max_levels + 1 }}) as sizes (levels)
cross join range(1, {{ max_levels }}) as places (place)
cross join range(1, {{ 2 ** (max_levels - 1) }}) as masks (subset)
where subset < 1 << (levels - 1) and subset >> (place - 1) & 1 = 1
{% endif %}

{## level_names #}
-- The levels behind a category's codes.
select {{ input.name }}_rank, cast(level as varchar) from {{ tree.ranks(request, input) }}
