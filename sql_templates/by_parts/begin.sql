{# After parts/keys. #}
create or replace temp table work_parts as
select input.position, part
from (select {% for name in names %}{{ name | identifier }} as key_{{ loop.index }}, {% endfor %}row_number() over () as position from sqlimpute_input) as input
inner join sqlimpute_parts as parts on true{% for name in names %} and input.key_{{ loop.index }} is not distinct from parts.key_{{ loop.index }}{% endfor %};

drop table sqlimpute_parts;

alter table work_rows rename to work_whole;

create or replace temp table work_done as from work_whole limit 0
