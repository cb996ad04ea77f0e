copy (
    select *{% for name in with_commas | default([]) %}{{ " replace (" if loop.first }}replace(cast({{ name | identifier }} as varchar), '.', ',') as {{ name | identifier }}{{ ")" if loop.last else ", " }}{% endfor +%}
    from {{ rows }}
) to {{ path | literal }}
{% if delimiter is none %}
(format parquet)
{% else %}
(format csv, header, delimiter {{ delimiter | literal }}, compression {{ "gzip" if is_compressed else "none" }})
{% endif %}
