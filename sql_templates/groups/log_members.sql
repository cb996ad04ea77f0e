{# What was logged of a group's first member holds for the others. #}
insert into {{ log }}
select logged.* replace (members.row_id as row_id)
from {{ log }} as logged
inner join {{ members.view }} as members on {{ frame.joins("logged", "members", "first_id") }}
where logged.step_run = {{ run.number }} and members.row_id <> members.first_id and {{ where }}
