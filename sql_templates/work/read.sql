{# DuckDB numbers a table's rows on all threads, but would read and number a file's on one. #}
{% if not scope.holds_input %}
-- Read the columns that the plan uses.
{% endif %}
create or replace temp table work_input as
{%- if not scope.holds_input +%}
select {{ columns | rejectattr("is_derived") | map(attribute="sql") | wrapped(4) or "true as %sexists" % own.prefix }}
{%- endif %} from {{ source.table }}
