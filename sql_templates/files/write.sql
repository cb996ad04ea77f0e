copy (
{% with replaced = replaced | default({}) %}
{% include "files/select.sql" %}

{% endwith %}
) to {{ path | literal }}
{% if delimiter is none %}
(format parquet)
{% else %}
(format csv, header, delimiter {{ delimiter | literal }}, compression {{ "gzip" if is_compressed else "none" }})
{% endif %}
