{% import "parts/macros.sql" as parts %}
-- Keep to the part {{ part | comment }}.
drop view if exists temp.main.sqlimpute_whole;

alter view sqlimpute_input rename to sqlimpute_whole;

create temp view sqlimpute_input as
select * from sqlimpute_whole where {{ parts.has_key(part.key, types) }}
