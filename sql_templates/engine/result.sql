{## macros #}
{% macro final(column) -%}
{% if column.is_imputed or column.is_derived -%}
{{ column.sql }}
{%- else -%}
if({{ column.state }} = 'reported', {{ column.reported }}, {{ column.sql }}) as {{ column.sql }}
{%- endif %}
{%- endmacro %}

{% macro flag(column, suffix) -%}
{% if column.is_imputed -%}
sqlimpute_flag({{ column.sql }}, {{ without_nan(column.reported, column.type) }}, {{ column.state }})
{%- else -%}
cast(if({{ column.when.changed }}, 2, 0) as tinyint)
{%- endif %} as {{ (column.name ~ suffix) | identifier }}
{%- endmacro %}

{# A select of the input's columns with their final values, the derived ones, the flags, and our own columns `helpers`.
   It is in the input's order unless a row can be repeated. With `is_text`, untouched cells keep their spelling. #}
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

{## flag #}
-- A value's flag.
create or replace temp macro sqlimpute_flag(value, reported, state) as
case
    when state = 'imputed' then tinyint '1'
    when value is null and state in ('reported', 'edited') then tinyint '3' -- still missing
    when state <> 'reported' and value is distinct from reported then tinyint '2' -- set by a rule
    else tinyint '0'
end

{## donors #}
{% set scope = workspace.scope %}
{% set own, number = scope.own, scope.own.imputation if workspace.repeats_rows else "1" %}
-- The donor of each imputed value: the last one that the steps logged for it.
create or replace temp table work_donors_of as
with last as (
    select imputation_id, row_id, column_name, max(step_run) as step_run, arg_max_null(donor_id, step_run) as donor_id
    from work_changes
    where state = 'imputed'
    group by all
),
ids as (
    select {{ own.row }} as donor_id, cast(null as integer[]) as step_runs, cast({{ sql.row_id(scope.ids, own, "work_rows") }} as {{ type }}) as id
    from work_rows
    where {{ number }} = 1
{% for file, step_runs in files %}
    union all
    select -{{ file.scope.own.row }}, {{ step_runs }}, cast({{ sql.row_id(file.scope.ids, file.scope.own, "donor") }} as {{ type }})
    from {{ file.table }} as donor
{% endfor %}
)
select imputation_id, row_id, column_name, id
from last
inner join ids using (donor_id)
where step_runs is null or list_contains(step_runs, step_run)
{%- for column in workspace.traced %};

alter table work_rows add column {{ column.donor }} {{ type }};

update work_rows
set {{ column.donor }} = work_donors_of.id
from work_donors_of
where work_donors_of.column_name = {{ column.name | literal }}
    and work_donors_of.row_id = work_rows.{{ own.row }} and work_donors_of.imputation_id = {{ number }}
    and {{ column.when.filled }}
{%- endfor %}

{## positions #}
{% if has_original %}
(select {{ own.position }} - 1 from work_rows where {{ own.imputation }} = 1 order by {{ own.position }})
union all
{% endif %}
(select {{ own.position }} - 1 from work_rows order by {{ own.imputation ~ ", " if workspace.implicates > 1 }}{{ own.position }})

{## rows #}
{% import "engine/result/macros" as result %}
-- Put the changed columns and their flags beside the untouched ones, in the input's order.
{{ result.view(is_text) }}
{{ result.completed(workspace, suffix, is_text, []) }}

{## table #}
create or replace temp table sqlimpute_result as from sqlimpute_rows

{## columns #}
select {{ names | map("identifier") | join(", ") if names else "*" }}
from ({% include "files/writing/select" %})
