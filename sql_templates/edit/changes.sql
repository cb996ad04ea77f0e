-- {{ title }}: keep those that change something.
create or replace temp table step_values as
with compared as (
    select
{% for assignment in assignments %}
{% set column = assignment.column %}
{% set value = exact.stored("step_edits.value_%d" % loop.index, column.type) %}
        {{ value }} as value_{{ loop.index }},
{% set blanks = " and (%s is not null or not step_edits.keeps_code_%d)" % (value, loop.index) if assignment.keeps_code else "" %}
{% if column.has_codes %}
        {{ value }} is distinct from if({{ column.state }} = 'reported'{{ blanks }}, {{ column.reported }}, frame.{{ column.sql }}) as changes_{{ loop.index }},
{% elif column.tag and column.tag.is_used %}
        {{ value }} is distinct from frame.{{ column.sql }} or {{ column.state }} = 'reported' and frame.{{ column.tag.sql }} is not null{{ blanks }} as changes_{{ loop.index }},
{% else %}
        {{ value }} is distinct from frame.{{ column.sql }} as changes_{{ loop.index }},
{% endif %}
{% if assignment.is_amended %}
        if(step_edits.follows_imputed_{{ loop.index }} and {{ value }} is not null, 'amended', 'edited') as state_{{ loop.index }},
{% endif %}
{% endfor %}
        {{ frame.key("step_edits.") }}step_edits.row_id
    from step_edits
    inner join {{ frame.rows }} as frame on {{ frame.finds("frame", "step_edits") }}
)
from compared where {% for assignment in assignments %}changes_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}
