-- {{ title }}: compute the new values.
create or replace temp table step_edits as
select
{% for value in values %}
    {{ sql.without_nan(value.sql, value.type) }} as value_{{ loop.index }},
{% endfor %}
    {{ own.row }} as row_id
from work_rows
{% if where %}
where {{ where.sql }}
{% endif %}
