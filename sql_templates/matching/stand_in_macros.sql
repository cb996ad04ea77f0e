{# `written` has, for each column, the names that change together. #}

{# The rows of a stand-in that differ from the work table's. #}
{% macro changed(turn, table, written) -%}
{% set own = turn.scope.own %}
select
{% for names in written %}
{% set number = loop.index %}
        {% for name in names %}stand_in.{{ name }} is distinct from work_rows.{{ name }}{{ " or " if not loop.last }}{% endfor %} as {{ own.prefix }}changes_{{ number }},
        {% for name in names %}stand_in.{{ name }} as new_{{ number }}_{{ loop.index }},{{ " " if not loop.last }}{% endfor +%}
{% endfor %}
        {{ "stand_in.%s as copy_id, " % own.copy if turn.copies.are_several }}stand_in.{{ own.row }} as changed_id
    from {{ table }} as stand_in
    inner join {{ copy.work_rows(turn) }} on work_rows.{{ own.row }} = stand_in.{{ own.row }}{{ " and work_rows.%s = stand_in.%s" % (own.copy, own.copy) if turn.copies.are_several }}
    where {% for names in written %}{{ own.prefix }}changes_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}
{%- endmacro %}

{# Writes step_changed, which has those columns and row_id. #}
{% macro write(turn, written) -%}
{% set own, comma = turn.scope.own, joiner(",\n") %}
update {{ copy.table(turn) }}
set
{% for names in written %}
{% set number = loop.index %}
{% for name in names %}
{{ comma() }}    {{ name }} = if(step_changed.{{ own.prefix }}changes_{{ number }}, step_changed.new_{{ number }}_{{ loop.index }}, work_rows.{{ name }})
{%- endfor %}
{% endfor +%}
from step_changed
where step_changed.row_id = work_rows.{{ own.row }}{{ copy.same_as_work(turn, "work_rows", "step_changed") }}
{%- endmacro %}
