select {{ frame.copy_number }}, count(*), {{ sql.some_ids(turn, examples) }}
from (select * from {{ frame.rows }} where {{ turn.inside }} qualify count(*) over (partition by {{ keys | join(", ") }}) > 1) as frame
{{ frame.first_found }}
