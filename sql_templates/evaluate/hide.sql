{# `repeats` has the repeat that each imputation of the batch belongs to. #}
create temp table if not exists work_truth as
select {{ own.position }} as position, {{ own.weight }} as weight{% for column in columns %}, {{ column.sql }} as actual_{{ loop.index }}{% endfor +%}
from {{ frame.first_rows }};

{% for column in columns %}
update work_rows
set {{ column.sql }} = null{{ ", %s = null" % column.reported if column.stores_reported }}{{ ", %s = null" % column.answer if column.has_answer }}
from (select * from work_holes inner join {{ sql.records(repeats, "repeats") }} using (repeat) where column_number = {{ loop.index }}) as holes
where holes.position = work_rows.{{ own.position }}{{ frame.in_imputation("work_rows", "holes") }};

{% endfor %}
