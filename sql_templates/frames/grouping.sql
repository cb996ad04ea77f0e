{## term_macros #}
{# What an edit with `by` asks of a group. The windows are those of edit/terms.sql. #}

{% macro over_group(conditions) -%}
{{ "filter (%s) " % conditions | join(" and ") if conditions }}over whole_group
{%- endmacro %}

{% macro aggregate(function, arguments, conditions) -%}
{{ function }}({{ arguments | join(", ") }}) {{ over_group(conditions) }}
{%- endmacro %}

{% macro along(function, arguments) -%}
{{ function }}({{ arguments | join(", ") }}) over in_order
{%- endmacro %}

{# DuckDB's own default would be cast to the value's type, which turns 0.5 into 1. #}
{% macro along_or(function, value, rows, default) -%}
if({{ along(function, ["true", rows]) }}, {{ along(function, [value, rows]) }}, {{ default }})
{%- endmacro %}

{% macro as_type(value, type) -%}
cast({{ value }} as {{ type }})
{%- endmacro %}

{% macro count_distinct(value, conditions) -%}
count(distinct {{ value }}) {{ over_group(conditions) }}
{%- endmacro %}

{% macro unit(value, conditions) -%}
{{ exact.unit("max(abs(cast(%s as double))) %s" % (value, over_group(conditions))) }}
{%- endmacro %}

{# With an infinite value among them, the order of adding doesn't matter. #}
{% macro exact_sum(value, unit, conditions) -%}
if(
            isinf({{ unit }}),
            max({{ value }}) {{ over_group(conditions) }} + min({{ value }}) {{ over_group(conditions) }},
            {{ exact.total(value, unit, " " ~ over_group(conditions)) }} * {{ unit }}
        )
{%- endmacro %}

{% macro expanded_sum(value, multiple, conditions) -%}
fsum(cast({{ value }} as double) * {{ multiple }}) {{ over_group(conditions) }}
{%- endmacro %}

{% macro expanded_count(multiple, conditions) -%}
coalesce(fsum({{ multiple }}) {{ over_group(conditions) }}, 0)
{%- endmacro %}

{% macro mean(total, count) -%}
cast({{ total }} as double) / {{ count }}
{%- endmacro %}

{% macro squared_deviation(value, mean) -%}
(cast({{ value }} as double) - {{ mean }}) * (cast({{ value }} as double) - {{ mean }})
{%- endmacro %}

{% macro spread(squares, count, is_root) -%}
{{ "sqrt" if is_root }}({{ squares }} / nullif({{ count }} - 1, 0))
{%- endmacro %}

{# The value in the row with the least or greatest key; of several such rows, the first. #}
{% macro at_extreme(value, key, place, is_greatest, conditions) -%}
{{ "arg_max" if is_greatest else "arg_min" }}({{ value }}, ({{ key }}, {{ "-" if is_greatest }}{{ place }})) {{ over_group([key ~ " is not null"] + conditions) }}
{%- endmacro %}

{% macro listed(value, place, conditions) -%}
list({{ value }} order by {{ place }}) {{ over_group(conditions) }}
{%- endmacro %}

{% macro passes_over(value, columns, conditions) -%}
({{ value }} is null and ({% for column in columns %}{{ column.when.still_missing if column.has_state else column.sql ~ " is null" }}{{ " or " if not loop.last }}{% endfor %}){% for condition in conditions %} and {{ condition }}{% endfor %})
{%- endmacro %}

{## bind_term #}
{% import "engine/checks/macros" as checks %}
select {{ term }} as value
from {{ checks.typed_row(columns, own) }}
window whole_group as (), in_order as (order by {{ own.row }})

{## terms #}
{% set keys = frame.imputation_columns + by | map(attribute="sql") | list %}
{% set partition = "partition by " ~ keys | join(", ") if keys else "" %}
-- {{ title }}: what the expressions ask of {{ "each row's group" if by else "the whole file" }}.
create or replace temp table step_terms as
with layer_0 as (
    select
        {{ sql.with_states(columns) }}
        {{ own.multiple ~ ", " if expanded }}{{ frame.keys }}
    from {{ frame.rows }}
){% for layer in layers %},
layer_{{ loop.index }} as (
    select
{% for term in layer %}
        -- {{ term.text | comment }}
        {{ expanded.get(term, term.sql) }} as {{ term.column.sql }},
{% if term in follows_imputed %}
        if({{ follows_imputed[term] }}, 'amended', 'reported') as {{ term.column.state }},
{% endif %}
{% endfor %}
        *
    from layer_{{ loop.index0 }}
    window
        whole_group as ({{ partition }}),
        in_order as ({{ partition }} order by {% for key in order %}{{ key.expression.ranked.sql }}{{ " desc" if key.is_descending }}, {% endfor %}{{ own.row }})
){% endfor +%}
select
{% for term in wanted %}
    {{ term.column.sql }},{{ " %s," % term.column.state if term in follows_imputed }}
{% endfor %}
    {{ frame.keys }}
from layer_{{ layers | length }}

{## lines_out_of_place #}
{% set keys = frame.imputation_columns + by | map(attribute="sql") | list %}
select {{ frame.imputation_number }}, count(*), {{ sql.some_ids(run, examples) }}
from (
    select * from {{ frame.rows }}
    qualify row_number() over ({{ "partition by " ~ keys | join(", ") if keys }} order by {{ line.sql }}, {{ own.row }}) is distinct from {{ line.sql }}
) as frame
{{ frame.first_found }}
