{## settle #}
-- {{ title }}: the rows that are chosen, before the step changes any value.
create or replace temp table {{ table }} as
select {{ frame.imputation_number }} as imputation_id, {{ own.row }} as row_id from {{ frame.rows }} where {{ condition }}

{## log_excluded #}
insert into work_gaps
{% for column in columns %}
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ column.name | literal }}, 'excluded', null, false
from {{ frame.rows }}
where {{ column.when.lacking }} and {{ run.inside }} and not {{ frame.may_change }}
{{ "union all" if not loop.last }}
{% endfor %}

{## overwritten #}
-- {{ title }}: the values that overwrite replaces.
create or replace temp table step_values as
select
{% for column in columns %}
    {{ column.sql }} is not null and {{ column.state }} <> 'skipped' as changes_{{ loop.index }}, {{ sql.typed(none, column.type) }} as value_{{ loop.index }},
{% endfor %}
    {{ frame.as_key }}{{ own.row }} as row_id
from {{ frame.rows }}
where {{ takes }}
