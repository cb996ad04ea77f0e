{% import "brackets/macros.sql" as bracket %}
-- {{ title }}: take back the amounts that fail require or a rule.
create or replace temp table step_rejected as
select candidate.row_id, candidate.profile_id
from (select *, coalesce(value, donated) as amount from step_matches) as candidate
{{ bracket.with_household(number) }}
where {{ fits }} is not true;

delete from step_matches where row_id in (select row_id from step_rejected)
