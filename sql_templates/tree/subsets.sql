{# Every way to send some of a category's levels left: a subset has a bit for each. The last level always goes right. #}
create temp table if not exists tree_subsets as
select levels, level, subset
from range(2, {{ max_levels + 1 }}) as sizes (levels)
cross join range(1, {{ max_levels }}) as places (level)
cross join range(1, {{ 2 ** (max_levels - 1) }}) as masks (subset)
where subset < 1 << (levels - 1) and subset >> (level - 1) & 1 = 1
