-- Grow the trees a level at a time: try every cut of every node, and keep the best.
{# Grows all the trees. Each pass of the recursion takes one level of each: it finds every node's best split, and moves the
   rows to the children. It is one statement because planning a pass costs more than running it on a small survey.
   The stages are the files in splits/, in this order. #}
{% import "tree/macros.sql" as tree %}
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
{% include "tree/splits/nodes.sql" +%}
{% include "tree/splits/counts.sql" +%}
{% if shape.has_category_variables %}
{% include "tree/splits/subsets.sql" +%}
{% endif %}
{% if shape.has_cuts %}
{% include "tree/splits/cuts.sql" +%}
{% endif %}
{% include "tree/splits/best.sql" +%}
{% include "tree/splits/children.sql" +%}
select tree, node, {{ carried | join(", ") }}, null from children
union all
select tree, node, {% for name in carried %}null, {% endfor %}[(variable, gain, left_n, all_n, below, above, left_codes, codes)]
from splits
))
select tree, node, unnest(split[1])
from grown
where split is not null
order by tree, node
