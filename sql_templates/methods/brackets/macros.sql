{# A value that came in as one of its column's missing codes or tags. #}
{% macro came_coded(column, table) -%}
{% if column.has_codes -%}
{{ column.cleaned(table ~ column.reported) }} is null and {{ without_nan(table ~ column.reported, column.type) }} is not null{{ " or " if column.tag }}
{%- endif %}
{{- table ~ column.tag.sql ~ " is not null" if column.tag }}
{%- endmacro %}

{# A question's value is still missing, and came in as "don't know" or the like, there or where an edit took it from. #}
{% macro is_coded(question, table="") -%}
{% set column = question.column %}
{% if question.coded -%}
({{ table }}{{ column.state }} = 'reported' and {{ table }}{{ column.sql }} is null and (
{%- for origin in question.coded %}{{ " or " if not loop.first }}
{%- if origin is sameas column %}{{ came_coded(origin, table) }}
{%- else %}{{ table }}{{ origin.state }} not in ('edited', 'outside', 'skipped') and ({{ came_coded(origin, table) }}){% endif %}
{%- endfor %}))
{%- else -%}
false
{%- endif %}
{%- endmacro %}

{% macro is_asked(column, table="") -%}
{{ table }}{{ column.state }} not in ('outside', 'skipped')
{%- endmacro %}

{# 'yes', 'no', 'unknown', or NULL where the question wasn't put. #}
{% macro control(step, question, table="") -%}
{% set codes, column = step.codes, question.column %}
case
            when not {{ is_asked(column, table) }} then null
            when {{ table }}{{ column.sql }} = {{ sql.typed(codes.yes, column.type) }} then 'yes'
            when {{ table }}{{ column.sql }} = {{ sql.typed(codes.no, column.type) }} then 'no'
            when {{ table }}{{ column.sql }} is not null or {{ is_coded(question, table) }} then 'unknown'
        end
{%- endmacro %}

{# 1 less, 3 about, 5 more, 8 or 9 unknown, 0 not asked. #}
{% macro answer(question, table="") -%}
{% if question.coded -%}
if({{ is_coded(question, table) }}, {% if question.refusable %}if(9 in ({% for column in question.refusable %}{{ table }}{{ column.reported }}{{ ", " if not loop.last }}{% endfor %}), 9, 8){% else %}8{% endif %}, coalesce({{ if_asked(question.column, table) }}, 0))
{%- else -%}
coalesce({{ if_asked(question.column, table) }}, 0)
{%- endif %}
{%- endmacro %}

{% macro if_asked(column, table) -%}
{{ "if(%s, %s%s, null)" % (is_asked(column, table), table, column.sql) if column.is_imputed or column.universe else table ~ column.sql }}
{%- endmacro %}

{# The CTE assigned: step_people, with each person's role in a stage. #}
{% macro assigned(frame, donors, takes_median, stage, has_owners) -%}
{% set own, p = frame.own, frame.own.prefix %}
assigned as (
    select
        *,
        case
{% if stage == "amount" %}
            when {{ p }}may_take and {{ p }}t between 3 and 6 and ({{ p }}about is null or {{ p }}contradicts) then step_role 'recipient'
{% if has_owners %}
            when ({{ frame.imputation_number }}, {{ own.row }}) in (select (imputation_id, row_id) from step_owners where owns) then step_role 'recipient'
{% endif %}
{% if takes_median %}
            when {{ own.weight }} = 0 then null
{% endif %}
            when {{ p }}amount <> 0 and {{ p }}given_state not in ('imputed', 'amended'){{ " and " ~ donors.sql if donors }} then step_role 'donor'
{% else %}
            when {{ p }}may_take and {{ p }}t = 7 then step_role 'recipient'
            when {{ p }}control in ('yes', 'no') and not {{ p }}is_control_imputed{{ " and " ~ donors.sql if donors }} then step_role 'donor'
{% endif %}
        end as {{ p }}role
    from {{ frame.rows }}
)
{%- endmacro %}

{% macro response(step, own, stage) -%}
{{ own.prefix ~ "amount" if stage == "amount" else "cast(%scontrol = 'yes' as double)" % own.prefix }}
{%- endmacro %}

{% macro transformed(step, own, stage) -%}
{% set amount = own.prefix ~ "amount" %}
{{ amount if not step.transform else "ln(%s)" % amount if step.bottom >= 0 else "(sign(%s) * ln(1 + abs(%s)))" % (amount, amount) }}
{%- endmacro %}

{% macro is_scored(own, lacks_any) -%}
({{ own.prefix }}has_row and not {{ lacks_any }})
{%- endmacro %}

{# An infinite score has its place at the end of the line. #}
{% macro given_score(own, score) -%}
if({{ own.prefix }}has_row, {{ without_nan("cast(%s as double)" % score.sql, score.type) if score.type is float_type else score.measured }}, null)
{%- endmacro %}

{% macro fitted_score(is_scored, prediction) -%}
if({{ is_scored }}, {{ prediction }}, null)
{%- endmacro %}

{# A value that differs between stretches of imputations, given as pairs of a stretch and its SQL. #}
{% macro by_stretch(own, values) -%}
{% if values | length == 1 -%}
{{ values[0][1] }}
{%- else -%}
case
{% for stretch, value in values %}
            when {{ own.imputation }} <= {{ stretch.numbers[-1] }} then {{ value }}
{% endfor %}
        end
{%- endif %}
{%- endmacro %}

{# Joins `candidate` to the row of its household, `recipient`, and to the household's other person, `other`. #}
{% macro with_household(frame, number) -%}
inner join step_settled as person on {{ frame.joins("person", "candidate") }} and person.person = {{ number }}
inner join step_arguments_{{ number }} as recipient on recipient.home = person.home{{ frame.same("recipient", "person") }}
left join step_settled as other on other.home = person.home{{ frame.same("other", "person") }} and other.person <> {{ number }}
{%- endmacro %}
