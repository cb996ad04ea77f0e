{# A group's name in a message. #}
{% macro label(run, groups) -%}
concat_ws('/'{% for key in groups.per %}, key_{{ loop.index }}{% endfor %})
{%- if run.frame.is_from_donor_file %} || if(key_{{ groups.keys.index(run.frame.is_from_donor_file) + 1 }}, ' of the donor file', ''){% endif %}
{%- endmacro %}

{% macro or_own_row(own, name) -%}
if({{ own.is_from_donor_file }}, cast({{ own.row }} as varchar), cast({{ name }} as varchar))
{%- endmacro %}

{# In an aggregate over a group: whether its members differ in a value. #}
{% macro varies(value) -%}
(min({{ value }}) is distinct from max({{ value }}) or count({{ value }}) not in (0, count(*)))
{%- endmacro %}

{# A row of the work table that was blanked, and to which step_values is about to give its reported value. #}
{% macro is_restored(run, column, number) -%}
{{ column.state }} = 'edited'{{ " and %s is null" % column.outlier if column.may_be_excluded }} and exists (
    from step_values
    where {{ run.frame.finds("frame", "step_values") }}
        and step_values.changes_{{ number }} and step_values.value_{{ number }} = frame.{{ column.reported }}
)
{%- endmacro %}

{# Over the frame of groups: the list that groups/arguments made for the row. #}
{% macro arguments(run) -%}
(select members from step_member_values where first_id = {{ run.scope.own.row }} and imputation_id = {{ run.frame.imputation_number }})
{%- endmacro %}
