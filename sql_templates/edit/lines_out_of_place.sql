{% set keys = ([own.copy] if turn.copies.are_several else []) + by | map(attribute="sql") | list %}
select {{ copy.number_in_work(turn) }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from (
    select {{ own.copy ~ ", " if turn.copies.are_several }}{% for id in ids %}{{ id.sql }}, {% endfor %}{{ own.row }}, {{ own.position }}
    from work_rows
    qualify row_number() over ({{ "partition by " ~ keys | join(", ") if keys }} order by {{ line.sql }}, {{ own.row }}) is distinct from {{ line.sql }}
) as work_rows
{{ copy.first_found(turn) }}
