select {{ copy.number_in_work(turn) }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from (
    select {{ own.copy ~ ", " if turn.copies.are_several }}{% for id in ids %}{{ id.sql }}, {% endfor %}{{ own.row }}, {{ own.position }}
    from {{ copy.work_rows(turn) }}
    where {{ inside }}
    qualify count(*) over (partition by {{ own.copy ~ ", " if turn.copies.are_several }}{% for part in panel.unit %}{{ part.sql }}, {% endfor %}{{ panel.period.sql }}) > 1
) as work_rows
{{ copy.first_found(turn) }}
