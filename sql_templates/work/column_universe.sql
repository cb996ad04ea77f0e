-- {{ title }}: {{ column.sql | comment }} is skipped outside its universe, and comes back if a row re-enters it.
update {{ frame.table }}
set {{ column.sql }} = if({{ column.universe.sql }} is false, {{ sql.typed(column.keys.outside, column.type) }}, {{ sql.answer(column) }}),
    {{ column.state }} = if({{ column.universe.sql }} is false, 'skipped', {{ sql.answer_state(column) }})
{{ frame.where("(%s is false) <> (%s = 'skipped')" % (column.universe.sql, column.state)) }}
