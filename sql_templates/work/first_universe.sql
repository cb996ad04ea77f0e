-- {{ title }}: {{ column.sql | comment }} is skipped outside its universe.
update {{ copy.table(turn) }}
set {{ column.sql }} = {{ sql.typed(column.keys.outside, column.type) }}, {{ column.state }} = 'skipped'
{{ copy.where(turn, column.universe.sql ~ " is false") }}
