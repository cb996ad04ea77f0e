{# Of the rows that meet a condition, in the first copy that has any: the copy, how many, and some ids. #}
select {{ frame.copy_number }}, count(*), {{ sql.some_ids(turn, examples) }}
from {{ frame.rows }} as frame
where {{ condition }}
{{ frame.first_found }}
