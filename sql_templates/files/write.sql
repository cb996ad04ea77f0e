copy (select * from {{ rows }}) to {{ path | literal }}
{% if delimiter is none %}
(format parquet)
{% else %}
(format csv, header, delimiter {{ delimiter | literal }}, compression {{ "gzip" if is_compressed else "none" }})
{% endif %}
