{% macro final(column) -%}
{% if column.is_imputed or column.is_derived -%}
{{ column.sql }}
{%- else -%}
if({{ column.state }} = 'reported', {{ column.reported }}, {{ column.sql }}) as {{ column.sql }}
{%- endif %}
{%- endmacro %}

{% macro flag(column, suffix) -%}
{% if column.is_imputed -%}
sqlimpute_flag({{ column.sql }}, {{ sql.without_nan(column.reported, column.type) }}, {{ column.state }})
{%- else -%}
cast(if({{ sql.is_changed(column) }}, 2, 0) as tinyint)
{%- endif %} as {{ (column.name ~ suffix) | identifier }}
{%- endmacro %}

{# A select of the input's columns with their final values, the derived ones, the flags, and our own columns `helpers`.
   It is in the input's order unless a row can have imputations. With `is_text`, untouched cells keep their spelling. #}
{% macro completed(workspace, suffix, is_text, helpers) -%}
{% if workspace.scope.holds_input and not is_text -%}
{{ from_work_table(workspace, suffix, helpers) }}
{%- else -%}
{{ beside_input(workspace, suffix, is_text, helpers) }}
{%- endif %}
{%- endmacro %}

{% macro in_order(workspace) -%}
{{ " order by " ~ workspace.scope.own.position if not workspace.repeats_rows and not workspace.scope.keeps_order }}
{%- endmacro %}

{% macro from_work_table(workspace, suffix, helpers) -%}
{% set columns, entries = workspace.scope.columns, [] %}
{% for column in columns %}
{% set _ = entries.append(final(column) if column.is_written else column.sql if column.given == column.sql else column.given ~ " as " ~ column.sql) %}
{% endfor %}
select
    {{ entries | wrapped(4) }}
{%- for column in columns if column.has_flag %},
    {{ flag(column, suffix) }}
{%- endfor %}
{% for column in workspace.traced %},
    {{ column.donor }} as {{ (column.name ~ workspace.donor_suffix) | identifier }}
{%- endfor %}
{% for name in helpers %},
    {{ name }}
{%- endfor +%}
from work_rows{{ in_order(workspace) }}
{%- endmacro %}

{% macro beside_input(workspace, suffix, is_text, helpers) -%}
{% set scope = workspace.scope %}
{% set columns, position = scope.columns | selectattr("is_written") | list, scope.own.position %}
{% set guard = scope.ids[0] if scope.ids and not is_text %}
{% set source = "sqlimpute_text" if is_text else "sqlimpute_input" %}
with outcome as (
    select
{% for column in columns %}
{% if column.has_flag %}
        {{ flag(column, suffix) }},
{% endif %}
{% if column in workspace.traced %}
        {{ column.donor }},
{% endif %}
        {{ final(column) }},
{% endfor %}
        {{ (helpers + [guard.sql if guard else position]) | unique | join(", ") }}
    from work_rows{{ in_order(workspace) }}
)
select
    input.*{{ " exclude (%s)" % position if workspace.repeats_rows }}
{%- for column in columns if not column.is_derived %}{{ " replace (" if loop.first }}
        outcome.{{ column.sql }} as {{ column.sql }}{{ "\n    )" if loop.last else "," }}
{%- endfor %}
{% for column in columns if column.is_derived %},
    outcome.{{ column.sql }}
{%- endfor %}
{% for column in columns if column.has_flag %},
    outcome.{{ (column.name ~ suffix) | identifier }}
{%- endfor %}
{% for column in workspace.traced %},
    outcome.{{ column.donor }} as {{ (column.name ~ workspace.donor_suffix) | identifier }}
{%- endfor %}
{% for name in helpers %},
    outcome.{{ name }}
{%- endfor +%}
{% if workspace.repeats_rows %}
from (select *, row_number() over () as {{ position }} from {{ source }}) as input
inner join outcome on outcome.{{ position }} = input.{{ position }}
{%- else %}
from {{ source }} as input
positional join outcome
{%- endif %}
{% if guard +%}
where if(input.{{ guard.sql }} = outcome.{{ guard.sql }}, true, error('The input changed during the run'))
{%- endif %}
{%- endmacro %}

{% macro view(is_text) -%}
create or replace temp view {{ "sqlimpute_text_rows" if is_text else "sqlimpute_rows" }} as
{%- endmacro %}
