{# A new row inherits the history of the one it is a copy of. #}
{% for table in ["work_gaps"] + (["work_changes"] if run.audit.is_on else []) %}
insert into {{ table }}
select {{ table }}.* replace (new_row as row_id)
from {{ table }}
inner join step_new_rows using (row_id)
where new_row <> row_id;

{% endfor %}
{% for column in columns if run.audit.is_on %}
insert into work_changes (step_run, imputation_id, row_id, column_name, state, how, donor_id, profile_id)
select {{ run.number }}, {{ frame.number() }}, new_row, {{ column.name | literal }}, 'imputed', 'fraction', donor_id, profile_id
from step_new_rows
where value_{{ loop.index }} is not null;

{% endfor %}
