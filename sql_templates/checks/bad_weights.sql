select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ own.weight }} is null or {{ own.weight }} < 0 or isinf({{ own.weight }})
