{% import "design/macros.sql" as sample %}
select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from {{ sample.units(run) }}
where {% for column in columns %}{{ column.sql }} is null{{ " or " if not loop.last }}{% endfor %}
