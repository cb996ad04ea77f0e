-- {{ title }}: the values that overwrite replaces.
create or replace temp table step_values as
select
{% for column in columns %}
    {{ column.sql }} is not null and {{ column.state }} <> 'skipped' as changes_{{ loop.index }}, {{ sql.typed(none, column.type) }} as value_{{ loop.index }},
{% endfor %}
    {{ frame.as_key }}{{ own.row }} as row_id
from {{ frame.rows }}
where {{ takes }}
