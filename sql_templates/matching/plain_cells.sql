{% set class_keys = (classes.copy_keys + classes.keys) | join(", ") %}
{% set own_width = widths[0] %}
-- {{ title }}: form a pool of donors and recipients from each class.
create or replace temp table step_cells as
with cells as (
{% include "matching/count_cells.sql" +%}
)
select
    *,
    {{ "cast(dense_rank() over (order by %s) as integer)" % class_keys if class_keys else 1 }} as pool_id,
    sum(if(role = 'donor', row_count, 0)) over class as pool_donors,
    {{ own_width.min_donors }} as min_donors,
    pool_donors >= min_donors{{ " and bool_or(role = 'recipient') over class" if not keeps_idle }} as is_served,
    -- No class is widened.
    {{ "leaf as node, " if classes.tree_depth }}{{ own_width.classes_kept }} as classes_kept, false as allows_last_resort
from cells
window class as ({{ "partition by " ~ class_keys if class_keys }})
