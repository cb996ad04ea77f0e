-- {{ title }}: describe the values that stay as they are.
{% for column, value in values.items() %}
alter table {{ frame.table }} alter {{ column.sql }} type {{ column.type }} using if({{ where }}, cast({{ value }} as {{ column.type }}), {{ column.sql }}){{ ";" if not loop.last }}
{% endfor %}
