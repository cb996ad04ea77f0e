{# Of the rows that meet a condition, in the first imputation that has any: the imputation, how many, and some ids. #}
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
where {{ condition }}
{{ frame.first_found }}
