-- {{ title }}: the condition that a completed row must meet.
create or replace temp macro step_require({{ arguments | map(attribute="parameter") | join(", ") }}) as
{{ condition.sql }}
