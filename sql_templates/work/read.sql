{# DuckDB numbers a table's rows on all threads, but would read and number a file's on one. #}
-- Read {{ "the input" if scope.holds_input else "the columns that the plan uses" }}{{ " of the donor file" if source.table != "sqlimpute_input" }}.
create or replace temp table work_input as
{%- if not scope.holds_input +%}
select {{ columns | rejectattr("is_derived") | map(attribute="sql") | wrapped(4) or "true as %sexists" % own.prefix }}
{%- endif %} from {{ source.table }}
