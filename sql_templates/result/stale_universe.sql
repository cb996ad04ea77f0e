select {{ frame.imputation_number }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ universe.sql }} = ({{ column.state }} = 'outside') and {{ column.state }} <> 'skipped'
{{ frame.first_found }}
