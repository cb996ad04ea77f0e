{# The sets of variables that the rows lack. #}
select distinct ({% for value in values %}if({{ value }} is null, {{ 2 ** loop.index0 }}, 0)::{{ block.mask_type }}{{ " | " if not loop.last }}{% endfor %})
from {{ frame.rows }}
where {{ where }}
order by 1
limit {{ most }}
