{% import "result/macros.sql" as result %}
{% set helpers = [own.copy, own.position] %}
-- Put the changed columns and their flags beside the untouched ones, implicate after implicate.
{{ result.view(is_text) }}
with completed as (
{{ result.completed(workspace, suffix, is_text, helpers) }}
)
select * exclude ({{ helpers | join(", ") }}), {{ own.copy }} as implicate
from completed
order by {{ helpers | join(", ") }}
