{# A unit is known by its position, which a fractional step leaves as it is. #}
create or replace temp table step_outside_{{ run.number }} as
{% for column in columns %}
select
    {{ loop.index0 }} as place, {{ frame.imputation_number }} as imputation_id, {{ own.position }} as unit,
    {{ sql.cleaned(column, column.reported) }} is not null and {{ sql.is_changed(column) }} as was_reported
from {{ frame.rows }}
where {{ column.state }} = 'outside'
{{ "union all" if not loop.last }}
{% endfor %}
