{% import "checks/macros.sql" as checks %}
{# The where clause makes DuckDB refuse what is not scalar, such as a macro around an aggregate. #}
select {{ expression }} as value
from {{ checks.typed_row(columns) }}
where {{ expression }} is null
