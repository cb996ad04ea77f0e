select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ turn.universe.sql }} = ({{ column.state }} = 'outside') and {{ column.state }} <> 'skipped'
