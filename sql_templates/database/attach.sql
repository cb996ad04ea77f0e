{% for name, path in files.items() %}
attach {{ "if not exists " if is_script | default(false) }}{{ path | literal }} as {{ name | identifier }} (type duckdb, {{ "read_write" if writable | default(false) else "read_only" }}){{ ";" if not loop.last }}
{% endfor %}
