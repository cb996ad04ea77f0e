{# For `select * replace`: the keys of a row's class at a width. #}
{% macro widened(classes) -%}
{% for key in classes.strict %}if(kept >= {{ loop.index }}, {{ key.name }}, null) as {{ key.name }}, {% endfor %}
{%- if classes.tree_depth %}leaf >> greatest(0, {{ sql.depth("leaf") }} - tree_depth) as leaf, {% endif %}width as width
{%- endmacro %}

{% macro same_link(keys, one, other) -%}
{% for key in ["width", "period_number", "kind"] + keys %}{{ " and " if not loop.first }}{{ one }}.{{ key }} is not distinct from {{ other }}.{{ key }}{% endfor %}
{%- endmacro %}
