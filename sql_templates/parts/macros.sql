{# A key's value as text. A number has no trailing zeros, so its text doesn't depend on its type. #}
{% macro text(value, type) -%}
{% if type is float_type or type.startswith("DECIMAL") -%}
regexp_replace(cast({{ value }}{{ " + 0" if type is float_type }} as varchar), '\.0*$|(\.\d*[1-9])0+$', '\1')
{%- else -%}
cast({{ value }} as varchar)
{%- endif %}
{%- endmacro %}

{% macro has_key(key, types) -%}
{% for name, value in key.items() -%}
{{ " and " if not loop.first }}{{ name | identifier }} is {{ "null" if value is none else "not distinct from " ~ (value | literal if types[name] == "VARCHAR" else "cast(%s as %s)" % (value | literal, types[name])) }}
{%- endfor %}
{%- endmacro %}
