{# A relation's select list. Numbering the rows keeps their order even where preserve_insertion_order is off. #}
{% for name in names %}
{% set value = "cast(%s as varchar)" % name | identifier if name in as_text else name | identifier %}
{{ value }} as {{ name | identifier }},
{% endfor %}
row_number() over () as {{ position | identifier }}
