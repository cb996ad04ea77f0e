{% import "groups/macros.sql" as group %}
{# What was logged of a group's first member holds for the others. #}
insert into {{ log }}
select logged.* replace (members.row_id as row_id)
from {{ log }} as logged
inner join (
    {{ group.members(turn, groups) }}
) as members on members.first_id = logged.row_id{{ copy.same(turn, "members", "logged") }}
where logged.turn = {{ turn.number }} and members.row_id <> members.first_id{{ " and logged.how not in ('member', 'universe')" if log == "work_changes" }}
