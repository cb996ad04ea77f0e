{## macros #}
{% macro choice(pairs, otherwise) -%}
case{% for condition, outcome in pairs %} when {{ condition }} then {{ outcome }}{% endfor %} else {{ otherwise }} end
{%- endmacro %}

{# Whether a row that the edit changes has a whole number or a DECIMAL whose ones or cents a double lacks. #}
{% macro is_cut_in_edit(run, column) -%}
{% set value = "frame." ~ column.sql %}
{{ exact.is_long(value, column.type) }} and {{ value }} = round({{ value }}, 2) and {{ exact.is_cut(value, column.type, "DOUBLE") }}
and frame.{{ run.scope.own.row }} in (select row_id from step_edits)
{%- endmacro %}

{## gaps_given_bound #}
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
semi join step_edits on {{ frame.finds("frame", "step_edits") }}
where frame.{{ column.sql }} is null
{{ frame.first_found }}

{## values #}
-- {{ title }}: compute the new values.
create or replace temp table step_edits as
select
{% for assignment in assignments %}
    {{ without_nan(assignment.value.sql, assignment.value.type) }} as value_{{ loop.index }},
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

{## changes #}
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

{## strange_levels #}
{% import "engine/checks/macros" as checks %}
{% import "frames/universes/macros" as work %}
{% set written = "cast(computed.%s as %s)" % (value, column.type) %}
{% set is_strange = "%s is not null and %s is null" % (written, work.rank(written, column.type, column.levels)) %}
{{ checks.computed_values(run, table, value, is_strange, ids, examples) }}
