-- {{ title }}: {{ what }}.
update {{ frame.table }}
set
    {{ values | assignments }}
from {{ table }}
where {{ frame.finds(frame.table, table) }}
