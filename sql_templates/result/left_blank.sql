select {% for column in columns %}count(*) filter ({{ column.sql }} is null and {{ column.state }} = 'edited'), {% endfor +%}
from work_rows
