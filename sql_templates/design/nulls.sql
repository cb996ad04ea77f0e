select count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {% for column in columns %}{{ column.sql }} is null{{ " or " if not loop.last }}{% endfor %}
