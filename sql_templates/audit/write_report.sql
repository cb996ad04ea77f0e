copy (
    select
{% for name, type in types.items() %}
        {{ sql.spreadsheet_text(name | identifier) if type == "VARCHAR" else name | identifier }} as {{ name | identifier }},
{% endfor %}
    from report_{{ name }}
) to {{ path | literal }} (format csv, header)
