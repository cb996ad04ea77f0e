{% import "parts/macros.sql" as parts %}
create or replace temp view sqlimpute_part as
select * exclude ({{ part.key | map("identifier") | join(", ") }})
from {{ rows }}{{ " where " ~ parts.has_key(part.key, types) if is_among_others }}
