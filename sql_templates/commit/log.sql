insert into work_changes by name
{% for column in changes.columns %}
{% set number = loop.index %}
select
    {{ run.number }} as step_run, {{ frame.number() }} as imputation_id, row_id, {{ column.name | literal }} as column_name,
    {{ states.get(column, "'edited'") }} as state,{{ " %s as how," % changes.how | literal if changes.how }}{% for name in changes.logged %} {{ name }}_{{ number }} as {{ name }},{% endfor +%}
from step_values
where changes_{{ number }} and {{ column.has_flag | literal }}
{{ "union all" if not loop.last }}
{% endfor %}
