-- {{ title }}: {{ column.sql | comment }} is skipped outside its universe, and comes back if a row re-enters it.
update {{ copy.table(turn) }}
set {{ column.sql }} = if({{ column.universe.sql }} is false, {{ sql.typed(column.keys.outside, column.type) }}, {{ sql.answer(column) }}),
    {{ column.state }} = if({{ column.universe.sql }} is false, 'skipped', {{ sql.answer_state(column) }})
{{ copy.where(turn, "(%s is false) <> (%s = 'skipped')" % (column.universe.sql, column.state)) }}
