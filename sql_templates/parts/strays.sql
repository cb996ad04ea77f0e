{% import "parts/macros.sql" as parts %}
select count(*) from sqlimpute_input where not ({{ parts.has_key(part.key, types) }})
