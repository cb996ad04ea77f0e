select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from (select * from {{ frame.rows }} where {{ run.inside }} qualify count(*) over (partition by {{ keys | join(", ") }}) > 1) as frame
{{ frame.first_found }}
