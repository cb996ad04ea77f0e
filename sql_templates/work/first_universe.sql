-- {{ title }}: {{ columns | map(attribute="sql") | join(" and ") | comment }} {{ "is skipped outside its" if columns | length == 1 else "are skipped outside their" }} universe.
update {{ frame.table }}
{% for column in columns %}
{{ "set" if loop.first else "   " }} {{ column.sql }} = {{ "null" if column.keys.outside is none else sql.typed(column.keys.outside, column.type) }}, {{ column.state }} = 'skipped'{{ "," if not loop.last }}
{% endfor %}
{{ frame.where(columns[0].universe.sql ~ " is false") }}
