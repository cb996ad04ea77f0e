{# A relation's select list. #}
{% for name in names %}
{{ "cast(" ~ name | identifier ~ " as varchar) as " if name in as_text }}{{ name | identifier }}{{ "," if not loop.last }}
{% endfor %}
