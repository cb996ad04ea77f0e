-- Code the variables as numbers, and collapse the donors that are equal in all of them.
{% import "tree/macros.sql" as tree %}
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
        {{ sql.as_number(input.stored) }} as number_{{ loop.index }},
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
