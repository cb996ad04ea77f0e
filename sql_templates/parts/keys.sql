{% import "parts/macros.sql" as part %}
create temp table sqlimpute_parts as
select row_number() over (order by {% for _ in types %}key_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}) as part, *
from (select distinct {% for name in types %}{{ name | identifier }} as key_{{ loop.index }}, {% endfor %} from sqlimpute_input limit {{ most + 1 }});

select {% for type in types.values() %}{{ part.text("key_%d" % loop.index, type) }}, {% endfor %}
from sqlimpute_parts
order by part
