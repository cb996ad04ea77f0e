{# A person's id in step_people is their row's. A spouse with no row has the respondent's, plus this. #}
{% set no_row = 2 ** 31 %}

{% macro row_of(person_id) -%}
({{ person_id }} % {{ no_row }})
{%- endmacro %}

{# A value that came in as one of its column's missing codes, and that no step has changed. #}
{% macro is_coded(column, table="") -%}
{% if column.has_codes -%}
({{ table }}{{ column.state }} = 'reported' and {{ table }}{{ column.sql }} is null and {{ sql.without_nan(table ~ column.reported, column.type) }} is not null)
{%- else -%}
false
{%- endif %}
{%- endmacro %}

{% macro is_asked(column, table="") -%}
{{ table }}{{ column.state }} not in ('outside', 'skipped')
{%- endmacro %}

{# 'yes', 'no', 'unknown', or NULL where the question wasn't put. #}
{% macro control(step, column, table="") -%}
{% set codes = step.codes %}
case
            when not {{ is_asked(column, table) }} then null
            when {{ table }}{{ column.sql }} = {{ sql.typed(codes.yes, column.type) }} then 'yes'
            when {{ table }}{{ column.sql }} = {{ sql.typed(codes.no, column.type) }} then 'no'
            when {{ table }}{{ column.sql }} is not null or {{ is_coded(column, table) }} then 'unknown'
        end
{%- endmacro %}

{# 1 less, 3 about, 5 more, 8 or 9 unknown, 0 not asked. #}
{% macro answer(column, table="") -%}
{% if column.has_codes -%}
if({{ is_coded(column, table) }}, if({{ table }}{{ column.reported }} = 9, 9, 8), {{ plain_answer(column, table) }})
{%- else -%}
{{ plain_answer(column, table) }}
{%- endif %}
{%- endmacro %}

{% macro plain_answer(column, table) -%}
coalesce({{ "if(%s, %s%s, null)" % (is_asked(column, table), table, column.sql) if column.is_imputed or column.universe else table ~ column.sql }}, 0)
{%- endmacro %}

{# The CTE assigned: step_people, with each person's role in a stage. #}
{% macro assigned(own, roles, stage, has_owners) -%}
{% set p = own.prefix %}
assigned as (
    select
        *,
        case
{% if stage == "amount" %}
            when {{ p }}t between 3 and 6 and ({{ p }}about is null or {{ p }}contradicts) then step_role 'recipient'
{% if has_owners %}
            when {{ own.row }} in (select row_id from step_owners where owns) then step_role 'recipient'
{% endif %}
{% if roles.is_weighted %}
            when {{ own.weight }} = 0 then null
{% endif %}
            when {{ p }}amount <> 0 and {{ p }}given_state not in ('imputed', 'amended'){{ " and " ~ roles.donors.sql if roles.donors }} then step_role 'donor'
{% else %}
            when {{ p }}t = 7 then step_role 'recipient'
            when {{ p }}control in ('yes', 'no'){{ " and " ~ roles.donors.sql if roles.donors }} then step_role 'donor'
{% endif %}
        end as {{ p }}role
    from step_people
)
{%- endmacro %}

{% macro is_by_rule(how) -%}
{{ how }} in ('control', 'about', 'household')
{%- endmacro %}

{# The state of an amount that the step writes, by how it came about. #}
{% macro state(how) -%}
if(coalesce({{ is_by_rule(how) }}, true), 'edited', 'imputed')
{%- endmacro %}

{% macro response(step, own, stage) -%}
{{ own.prefix ~ "amount" if stage == "amount" else "cast(%scontrol = 'yes' as double)" % own.prefix }}
{%- endmacro %}

{% macro transformed(step, own, stage) -%}
{% set amount = own.prefix ~ "amount" %}
{{ amount if not step.transform else "ln(%s)" % amount if step.bottom >= 0 else "(sign(%s) * ln(1 + abs(%s)))" % (amount, amount) }}
{%- endmacro %}

{% macro is_scored(own, predictors) -%}
({{ own.row }} < {{ no_row }} and not {{ sql.lacks_any(predictors) }})
{%- endmacro %}

{% macro given_score(own, score) -%}
if({{ own.row }} < {{ no_row }}, {{ sql.measured(score) }}, null)
{%- endmacro %}

{% macro fitted_score(is_scored, fit) -%}
if({{ is_scored }}, {{ fit.sql }}, null)
{%- endmacro %}
