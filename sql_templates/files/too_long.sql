select list_filter([
{% for name in names %}
    if(max({{ name | identifier }}) > {{ limit }} or min({{ name | identifier }}) < -{{ limit }}, {{ name | literal }}, null),
{% endfor %}
], lambda name: name is not null)
from {{ table }}
