{% import "result/macros.sql" as result %}
-- Put the changed columns and their flags beside the untouched ones, in the input's order.
{{ result.view(is_text) }}
{{ result.completed(workspace, suffix, is_text, []) }}
