{# The key columns of a group, under names of our own. Each is followed by a comma. #}
{% macro keys_as(groups) -%}
{% for key in groups.keys %}{{ key }} as key_{{ loop.index }}, {% endfor %}
{%- endmacro %}

{% macro keys(groups) -%}
{% for key in groups.keys %}key_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}
{%- endmacro %}

{# A group's name in a message. #}
{% macro label(turn, groups) -%}
concat_ws('/'{% for key in groups.per %}, key_{{ groups.keys | length - loop.revindex0 }}{% endfor %})
{%- if turn.work.is_from_donor_file %} || if(key_{{ groups.keys.index(turn.work.is_from_donor_file) + 1 }}, ' of the donor file', ''){% endif %}
{%- endmacro %}

{% macro or_own_row(own, name) -%}
if({{ own.is_from_donor_file }}, cast({{ own.row }} as varchar), cast({{ name }} as varchar))
{%- endmacro %}

{% macro copy_number(turn) -%}
{{ "key_1" if turn.copies.are_several else turn.copies.first.number }}
{%- endmacro %}

{% macro member_rows(turn, groups) -%}
from {{ copy.work_rows(turn) }}{{ "\n    where " ~ groups.is_member if groups.is_member != "true" }}
{%- endmacro %}

{# Each member, with the first row of its group. #}
{% macro members(turn, groups) -%}
select {{ "key_1 as copy_id, " if turn.copies.are_several }}row_id, first_id
    from (select {{ keys_as(groups) }}{{ turn.scope.own.row }} as row_id {{ member_rows(turn, groups) }})
    inner join {{ groups.table }} using ({{ keys(groups) }})
{%- endmacro %}

{# In an aggregate over a group: whether its members differ in a value. #}
{% macro varies(value) -%}
(min({{ value }}) is distinct from max({{ value }}) or count({{ value }}) not in (0, count(*)))
{%- endmacro %}

{# A row of the work table that was blanked, and to which step_values is about to give its reported value. #}
{% macro is_restored(turn, column, number) -%}
{{ column.state }} = 'edited'{{ " and %s is null" % column.outlier if column.may_be_excluded }} and exists (
    from step_values
    where step_values.row_id = work_rows.{{ turn.scope.own.row }}{{ copy.same_as_work(turn, "work_rows", "step_values") }}
        and step_values.changes_{{ number }} and step_values.value_{{ number }} = work_rows.{{ column.reported }}
)
{%- endmacro %}
