select count(*), min({{ own.position }}, {{ examples }})
from work_rows
where {% for id in ids %}{{ id.sql }} is null{{ " or " if not loop.last }}{% endfor %}
