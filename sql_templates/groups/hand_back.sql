{% import "groups/macros.sql" as group %}
{% import "matching/stand_in_macros.sql" as stand_in %}
{% if written %}
-- {{ title }}: what a group took goes to all its members.
create or replace temp table step_changed as
with changed as (
    {{ stand_in.changed(turn, table, written) }}
),
members as (
    {{ group.members(turn, groups) }}
)
select changed.*, members.row_id
from changed
inner join members on members.first_id = changed.changed_id{{ copy.same(turn, "members", "changed") }};

{{ stand_in.write(turn, written) }};

{% else %}
-- {{ title }}: the groups have served.
{% endif %}
drop table {{ table }};

drop table {{ groups.table }}
