{# Conditions on a row of the work table. matching/eligibility.py and matching/needs.py decide which apply. #}

{% macro all_of(conditions) -%}
{{ conditions | join(" and ") or "true" }}
{%- endmacro %}

{% macro any_of(conditions) -%}
{{ conditions | join(" or ") or "false" }}
{%- endmacro %}

{% macro grouped(condition) -%}
({{ condition }})
{%- endmacro %}

{# `truth` is true, false or null, perhaps after "not". #}
{% macro has_truth(condition, truth) -%}
{{ condition }} is {{ truth }}
{%- endmacro %}

{% macro is_null(expression) -%}
{{ sql.without_nan(expression.sql, expression.type) }} is null
{%- endmacro %}

{% macro is_infinite(value) -%}
isinf({{ value }})
{%- endmacro %}

{% macro lacks(column) -%}
{{ sql.lacks(column) }}
{%- endmacro %}

{% macro lacks_or_skipped(column) -%}
({{ sql.lacks(column) }} or {{ column.state }} = 'skipped')
{%- endmacro %}

{# A recipient's state in a column, once it is served. #}
{% macro state_after(target) -%}
if({{ target.is_taken }}, 'imputed', {{ target.column.state }})
{%- endmacro %}

{% macro is_excluded(column) -%}
(cast({{ column.sql }} as double) is not distinct from {{ column.outlier }} and {{ column.outlier }} is not null)
{%- endmacro %}

{% macro is_filled(column) -%}
{{ sql.is_filled(column) }}
{%- endmacro %}

{% macro is_answered(column) -%}
{{ column.state }} in ('reported', 'edited') and {{ column.sql }} is not null
{%- endmacro %}

{# Whether it holds the value that it has outside its universe. #}
{% macro is_as_if_skipped(column) -%}
{{ column.sql }} is not distinct from {{ sql.typed(column.keys.outside, column.type) }}
{%- endmacro %}

{% macro is_as_if_asked(column) -%}
{{ column.sql }} is distinct from {{ sql.typed(column.keys.outside, column.type) }}
{%- endmacro %}

{% macro weighs_nothing(own) -%}
{{ own.weight }} = 0
{%- endmacro %}

{# Whether matching/chosen.sql listed the row. #}
{% macro is_chosen(turn, key) -%}
(({{ copy.number_in_work(turn) }}, {{ turn.scope.own.row }}) in (select (copy_id, row_id) from step_chosen_{{ key }}))
{%- endmacro %}
