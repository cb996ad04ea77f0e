{# `written` has, for each column, the names that change together. #}
-- {{ title }}: {{ what }}.
create or replace temp table step_changed as
with changed as (
    select
{% for names in written %}
{% set number = loop.index %}
        {% for name in names %}framed.{{ name }} is distinct from frame.{{ name }}{{ " or " if not loop.last }}{% endfor %} as changes_{{ number }},
        {%+ for name in names %}framed.{{ name }} as new_{{ number }}_{{ loop.index }}, {% endfor +%}
{% endfor %}
        {{ frame.as_key }}{{ own.row }} as row_id
    from {{ inner.table }} as framed
    inner join {{ frame.rows }} as frame using ({{ frame.keys }})
)
{% if inner.members is sameas frame.members %}
from changed
{% else %}
select changed.* replace (members.row_id as row_id)
from changed
inner join {{ inner.members.view }} as members on {{ frame.joins("changed", "members", "first_id") }}
{% endif %}
where {% for names in written %}changes_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}
