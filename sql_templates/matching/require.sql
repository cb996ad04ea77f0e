-- {{ title }}: the condition that a completed row must meet.
create or replace temp macro step_require({{ requirement.arguments | map(attribute="parameter") | join(", ") }}) as
{{ requirement.condition.sql }}
