with repeated as (
    select {{ ids | map(attribute="sql") | join(", ") }}, min({{ own.row }}) as {{ own.row }}
    from work_rows
    where {% for id in ids %}{{ id.sql }} is not null{{ " and " if not loop.last }}{% endfor +%}
    group by all
    having count(*) > 1
)
select count(*), {{ sql.example_ids(ids, own, "repeated", examples) }}
from repeated
