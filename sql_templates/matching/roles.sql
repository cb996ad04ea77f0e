{% macro takes(target) -%}
{% set column = target.column %}
{% if not column.universe -%}
{{ "true" if target.is_overwritten else sql.lacks(column) }}
{%- elif target.has_overwritten_gate -%}
{{ "true" if target.is_overwritten else "(" ~ sql.lacks(column) ~ " or " ~ column.state ~ " = 'skipped')" }}
{%- else -%}
({{ "" if target.is_overwritten else sql.lacks(column) ~ " and " }}{{ column.universe.sql }} is {{ "not false" if target.has_gate_here else "true" }})
{%- endif %}
{%- endmacro %}
{% macro is_answered(column) -%}
{{ column.state }} in ('reported', 'edited') and {{ column.sql }} is not null
{%- endmacro %}
{# What a recipient needs of its donor. #}
{% macro needs(trait) -%}
{% set column, target = trait.column, trait.target %}
{% set outside = sql.typed(column.keys.outside, column.type) %}
{% set answer = column.sql ~ (" is distinct from " if trait.is_asked else " = ") ~ outside %}
{% if trait.part -%}
{{ column.universe.sql }} is null and {{ trait.negated ~ " is false" if trait.negated else trait.part ~ " is true" }}
{{- " and " ~ is_answered(column) if not target }}
{%- elif target and target.has_overwritten_gate -%}
{{ "false" if target.is_overwritten else is_answered(column) ~ " and " ~ answer }}
{%- else -%}
{% if trait.is_asked and target %}{{ column.universe.sql }} is true and {{ takes(target) }}
            or {% endif -%}
{{ column.universe.sql }} is null and {{ is_answered(column) }}{{ " and " ~ answer if column.keys.outside is not none }}
{%- endif %}
{%- endmacro %}
{% macro offers(trait) -%}
{% if trait.is_asked or trait.part -%}
{{ trait.part or trait.column.universe.sql }} is true
{%- else -%}
{{ trait.column.sql }} is not distinct from {{ sql.typed(trait.column.keys.outside, trait.column.type) }}
{%- endif %}
{%- endmacro %}
{% set any_lacking %}{% for column in roles.columns %}{{ sql.lacks(column) }}{{ " or " if not loop.last }}{% else %}false{% endfor %}{% endset %}
{% set role = own.prefix ~ "role" %}
-- {{ title }}: who takes and who gives.{{ " Imputed values are never given again." if not roles.lets_imputed_give }}
create or replace temp {{ sql.draft(turn) if is_draft is defined else "table step_roles" }} as
with assigned as (
    select
        case
{% if roles.universe %}
            when {{ roles.universe.sql }} is null then if({{ any_lacking }}, step_role 'undecided', null)
            when not {{ roles.universe.sql }} then null
{% endif %}
{% if roles.recipients %}
            when {{ roles.recipients.sql }} then step_role 'recipient'
            when {{ any_lacking }} then {{ "step_role 'excluded'" if roles.marks_excluded else "null" }}
{% elif roles.columns | selectattr("universe") | list %}
{% for target in roles.targets %}
            when {{ sql.lacks(target.column) }}{% if target.column.universe and not target.has_gate_here %} and {{ target.column.universe.sql }}{% endif %} then step_role 'recipient'
{% endfor %}
            when {{ any_lacking }} then step_role 'undecided'
{% else %}
            when {{ any_lacking }} then step_role 'recipient'
{% endif %}
{% for column in roles.columns if not roles.lets_imputed_give %}
            when {{ sql.is_filled(column) }} then null
{% endfor %}
{% if roles.shared_universe %}
            when {{ roles.shared_universe.sql }} is not true then null
{% endif %}
{% if roles.is_weighted %}
            when {{ own.weight }} = 0 then null
{% endif %}
{% if roles.is_unfit %}
            when {{ roles.is_unfit }} then {% if is_draft is defined %}if({{ roles.donors.sql if roles.donors else "true" }}, step_role 'excluded', null){% else %}null{% endif +%}
{% endif %}
{% if roles.donors %}
            when {{ roles.donors.sql }} then step_role 'donor'
{% else %}
            else step_role 'donor'
{% endif %}
        end as {{ role }},
        {{ own.row }} as row_id,
{% if is_draft is defined %}
        {{ any_lacking }} as lacks_value,
{% endif %}
{% for target in roles.targets %}
        {{ takes(target) }} as takes_{{ loop.index }},
{% endfor %}
{% for expression in roles.strict %}
        {{ expression.sql }} as strict_{{ loop.index }},
{% endfor %}
{% for expression in roles.classes %}
        {{ expression.sql }} as class_{{ loop.index }},
{% endfor %}
{% for trait in roles.traits %}
        -- Does a recipient need, and is a donor, a row where {{ (trait.part or trait.column.sql ~ (" is asked" if trait.is_asked else " is skipped")) | comment }}?
        if(
            {{ role }} = 'recipient',
            {{ needs(trait) }},
            {{ offers(trait) }}
        ) as trait_{{ loop.index }},
{% endfor %}
{% if roles.imputed_in_strict_classes %}
        {{ role }} = 'donor' and {{ sql.any_filled(roles.imputed_in_strict_classes) }} as is_last_resort,
{% endif %}
{% if roles.gaps %}
        -- The match columns that the row lacks, a bit for each. A donor may lack only what its recipient does.
        {% for condition in roles.gaps %}if({{ condition }}, {{ 2 ** loop.index0 }}, 0){{ " | " if not loop.last }}{% endfor %} as gaps,
{% endif %}
{% for argument in (roles.requirement.arguments if roles.requirement else []) %}
        {{ argument.parameter }} as {{ argument.name }},
{% endfor %}
{% for name, value in roles.extras.items() %}
        {{ value }} as {{ name }},
{% endfor %}
{% if turn.workspace.is_fractional %}
        {{ own.position }} as unit,
{% endif %}
{% if roles.is_weighted %}
        {{ own.weight }} as weight,
{% endif %}
    from work_rows
    where {{ role }} is not null
)
select * exclude ({{ role }}), {{ role }} as role from assigned
