{% import "matching/profile_macros.sql" as cell %}
-- {{ title }}: pool each class's recipients by their needs, with fitting donors.
create or replace temp table step_profiles as
with {{ cell.cells(run, classes) }}
select
    cells.*, pools.profile_id as pool_id,
    {{ cell.unwidened(classes, widths[0], "cells.") }},
    sum(if(cells.role = 'donor', cells.row_count, 0)) over (partition by pools.profile_id) as pool_donors,
    pool_donors >= min_donors as is_served
from cells
inner join cells as pools on pools.role = 'recipient'{{ frame.same("cells", "pools") }}
{% for key in classes.keys %}
    and cells.{{ key }} is not distinct from pools.{{ key }}
{% endfor %}
{{ cell.meeting(classes, "cells") }}
