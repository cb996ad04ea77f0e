{% import "work/macros.sql" as work %}
{# DuckDB numbers a table's rows on all threads, but would read and number a file's on one. #}
{% if not scope.holds_input %}
-- Read the columns that the plan uses.
{% endif %}
create or replace temp table work_input as
{%- if not scope.holds_input +%}
select {{ columns | rejectattr("is_derived") | map(attribute="sql") | wrapped(4) or "true as %sexists" % own.prefix }}
{%- endif %} from {% if retyped %}(
    -- These columns can hold fractions.
    select * replace (
{% for column in retyped %}
        {{ work.retyped(column.sql, column) }} as {{ column.sql }}{{ "," if not loop.last }}
{% endfor %}
    )
    from {{ source.table }}
){% else %}{{ source.table }}{% endif %}
