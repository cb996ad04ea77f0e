select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ rule.sql("contradicts") }}
