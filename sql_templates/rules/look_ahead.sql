-- {{ title }}: what a completed row must meet, so that the rules can still be met. A condition on a value
-- that is still missing is NULL, and passes.
create or replace temp macro step_rules({{ arguments | map(attribute="parameter") | join(", ") }}) as
{% for names, condition in conditions %}
-- {{ (names or "a skip pattern") | comment }}
{{ "and " if not loop.first }}({{ condition }})
{% endfor %}
