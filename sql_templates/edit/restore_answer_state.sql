-- {{ title }}: a value of {{ column.sql | comment }} that followed from an imputed one still does when it comes back.
update {{ copy.table(turn) }}
set {{ column.state }} = 'amended'
where {{ column.state }} = 'edited' and {{ sql.answer_is_amended(column) }}
