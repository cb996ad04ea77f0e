{% import "brackets/macros.sql" as bracket %}
{% macro fault(column, is_bad) -%}
{
        count: count(*) filter ({{ is_bad }}),
        code: cast(min({{ column.sql }}) filter ({{ is_bad }}) as varchar),
        ids: cast(arg_min({{ sql.row_id(ids, own, "frame") }}, {{ own.row }}, {{ examples }}) filter ({{ is_bad }}) as varchar[])
    }
{%- endmacro %}
{% set control = person.control and person.control.column %}
select
{% if control %}
{% set is_higher = " and %s < %s" % (control.sql, [codes.yes, codes.no] | max) if codes.yes is number and codes.no is number and control.type not in ("VARCHAR", "BOOLEAN") else "" %}
    {{ fault(control, "%s and %s not in (%s, %s)%s" % (bracket.is_asked(control), control.sql, sql.typed(codes.yes, control.type), sql.typed(codes.no, control.type), is_higher)) }},
{% endif %}
{% for answer in person.answers %}
    {{ fault(answer.column, bracket.answer(answer) ~ " not in (0, 1, 3, 5, 8, 9)") }},
{% endfor %}
from {{ frame.rows }} as frame
where {{ run.inside }}
