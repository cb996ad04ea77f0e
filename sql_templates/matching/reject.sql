-- {{ title }}: take back the donors that fail require.
create or replace temp table step_matches as
select step_matches.*
from step_matches
{{ sql.matched_roles(turn) }}
where {{ sql.meets(roles) }}
