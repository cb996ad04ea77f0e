{# Of the rows that meet a condition, in the first copy that has any: the copy, how many, and some ids. #}
select {{ copy.number_in_work(turn) }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from {{ copy.work_rows(turn) }}
where {{ condition }}
{{ copy.first_found(turn) }}
