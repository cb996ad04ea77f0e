select distinct group_id, {% for group in by %}by_{{ loop.index }}, {% endfor +%}
from estimate_units
order by group_id
