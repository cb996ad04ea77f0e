{% import "matching/cell_macros.sql" as cell %}
-- {{ title }}: form a pool for the recipients of a class that have the same needs, with the donors that meet those.
create or replace temp table step_cells as
with {{ cell.cells(turn, classes) }}
select
    cells.*, pools.cell_id as pool_id,
    {{ cell.unwidened(classes, widths[0], "cells.") }},
    sum(if(cells.role = 'donor', cells.row_count, 0)) over (partition by pools.cell_id) as pool_donors,
    pool_donors >= min_donors as is_served
from cells
inner join cells as pools on pools.role = 'recipient'{{ copy.same(turn, "cells", "pools") }}
{% for key in classes.keys %}
    and cells.{{ key }} is not distinct from pools.{{ key }}
{% endfor %}
{{ cell.meeting(classes, "cells") }}
