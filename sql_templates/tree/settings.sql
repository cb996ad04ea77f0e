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
