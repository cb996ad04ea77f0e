-- {{ title }}: the condition that a completed row must meet.
create or replace temp macro step_require({{ roles.requirement.arguments | map(attribute="parameter") | join(", ") }}) as
{{ roles.requirement.condition.sql }}
