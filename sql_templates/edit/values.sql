-- {{ title }}: compute the new values.
create or replace temp table step_edits as
select
{% for assignment in assignments %}
    {{ sql.without_nan(assignment.value.sql, assignment.value.type) }} as value_{{ loop.index }},
{% if assignment.is_amended %}
    {{ assignment.is_amended }} as follows_imputed_{{ loop.index }},
{% endif %}
{% if assignment.keeps_code %}
    {{ assignment.keeps_code }} as keeps_code_{{ loop.index }},
{% endif %}
{% endfor %}
    {{ frame.as_key }}{{ own.row }} as row_id
from {{ frame.rows }}
{% if has_terms %}
inner join step_terms using ({{ frame.keys }})
{% endif %}
{% if where %}
where {{ where.sql }}
{% endif %}
