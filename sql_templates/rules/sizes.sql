{% import "rules/macros.sql" as rule %}
select count(*), coalesce(max({{ rule.size(long) }}), 0) from step_cases
