create temp table work_truth as
select {{ own.position }} as position, {{ own.weight }} as weight{% for column in columns %}, {{ column.sql }} as actual_{{ loop.index }}{% endfor +%}
from work_rows;

{% for column in columns %}
update work_rows
set {{ column.sql }} = null{{ ", %s = null" % column.reported if column.stores_reported }}{{ ", %s = null" % column.answer if column.has_answer }}
where {{ own.position }} in (select position from work_holes where column_number = {{ loop.index }} and repeat = {{ repeat }});

{% endfor %}
