-- {{ title }}: that frame has served.
drop table {{ inner.table }}
