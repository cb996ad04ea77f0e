select {% for axis in space.numbers %}[coalesce(min({{ axis.name }}), 0), coalesce(max({{ axis.name }}), 0)], {% endfor +%}
from step_points
