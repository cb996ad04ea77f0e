{# The column of work_original that marks where a value was imputed, or follows from one that was. #}
{% macro is_open(column) -%}
{{ (column.own.prefix ~ "open_" ~ column.name) | identifier }}
{%- endmacro %}

{% macro is_open_unfilled(column) -%}
{{ is_open(column) }} and not {{ column.when.filled }}
{%- endmacro %}

{# `parts` has each part's SQL and whether it is undecided. One that is decided, and is `truth`, decides the whole. #}
{% macro unless_decided(undecided, parts, truth) -%}
(({{ undecided }}){% for part, is_undecided in parts %} and not (({{ part }}) is {{ truth }} and not ({{ is_undecided }})){% endfor %})
{%- endmacro %}

{% macro is_open_with(column, condition) -%}
{{ is_open(column) }} and ({{ condition }})
{%- endmacro %}
