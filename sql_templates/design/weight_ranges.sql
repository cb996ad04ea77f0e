select
{% for number in range(1, count + 1) %}
    (count(weight_{{ number }}) = count(*), min(weight_{{ number }}), max(weight_{{ number }}), sum(weight_{{ number }})),
{% endfor %}
from design_weights
