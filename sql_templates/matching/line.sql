{# A running sum over a sorted table is a single pass, and several times as fast as one that sorts for itself. #}
-- {{ title }}: lay the donors along a line{{ ", each as long as its weight" if is_weighted }}.
create or replace temp table step_sorted_donors as
from {{ "step_weighed_donors" if is_weighted else "(select *, 1 as length from step_members where not is_recipient)" }}
order by pool_id, {{ sql.sorted_by(order) }}row_id
