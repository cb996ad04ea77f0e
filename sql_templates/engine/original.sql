{% import "engine/original/macros" as original %}

{## macros #}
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

{## start #}
-- Implicate 0 lacks the values that are open. First, those that any implicate filled or in which they differ.
create or replace temp table work_original as
with compared as (
    select
{% for column in columns %}
        {{ "bool_or(%s) or " % column.when.filled if column.has_state }}count(distinct [{{ column.sql }}]) > 1 as {{ original.is_open(column) }},
{% endfor %}
        {{ own.position }}
    from work_rows
    group by {{ own.position }}
)
select *
from work_rows
inner join compared using ({{ own.position }})
where {{ own.imputation }} = 1

{## open #}
-- A value of {{ opening.columns | map(attribute="sql") | join(" or ") | comment }} is open too, if it is {{ opening.words | comment }} because of an open one.
update work_original
{% for column in opening.columns %}
{{ "set" if loop.first else "   " }} {{ original.is_open(column) }} = {{ "%s or %s = '%s'" % (original.is_open(column), column.state, opening.state) if opening.state else "true" }}{{ "," if not loop.last }}
{% endfor %}
{% if opening.by is none %}
where {{ opening.condition }}
{% else %}
{% set partition = "partition by " ~ opening.by | map(attribute="sql") | join(", ") if opening.by else "" %}
where {{ own.position }} in (
    select {{ own.position }}
    from (
        select {{ own.position }}, {{ opening.condition }} as {{ own.prefix }}is_open
        from work_original
        window
            whole_group as ({{ partition }}),
            in_order as ({{ partition }} order by {% for key in opening.order %}{{ key.expression.ranked.sql }}{{ " desc" if key.is_descending }}, {% endfor %}{{ own.row }})
    )
    where {{ own.prefix }}is_open
)
{% endif %}
