-- {{ title }}: a value of {{ column.sql | comment }} that followed from an imputed one still does when it comes back.
update {{ frame.table }}
set {{ column.state }} = 'amended'
where {{ column.state }} = 'edited' and {{ column.is_answer_amended }}
