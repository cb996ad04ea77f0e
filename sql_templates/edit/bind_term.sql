{% import "checks/macros.sql" as checks %}
select {{ term }} as value
from {{ checks.typed_row(columns, own) }}
window whole_group as (), in_order as (order by {{ own.row }})
