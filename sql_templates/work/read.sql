{# DuckDB numbers a table's rows on all threads, but would read and number a file's on one. #}
-- Read {{ "the input" if scope.holds_input else "the columns that the plan uses" }}{{ " of the donor file" if source.table != "sqlimpute_input" }}.
create or replace temp table work_input as
select
{% for column in columns if not column.is_derived %}
    {{ column.sql }}{{ "," if not loop.last }}
{% else %}
    true as {{ own.prefix }}exists
{% endfor %}
from {{ source.table }}
