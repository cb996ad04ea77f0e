select {{ copy.number_in_work(turn) }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ universe.sql }} = ({{ column.state }} = 'outside') and {{ column.state }} <> 'skipped'
{{ copy.first_found(turn) }}
