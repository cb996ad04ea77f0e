{% macro branches(tree) -%}
{% for line in tree.case_lines() %}
{{ line }}
{% endfor %}
{%- endmacro %}
{% set first = trees.values() | first %}
-- {{ title }}: the tree{{ " of each implicate" if trees | length > 1 else ", grown on {:,} donors".format(first.donors) }}. The root is node 1, and the
-- children of node n are 2n and 2n + 1.{{ " A node that holds no recipient needn't be split." if whole | length < trees | length }}
create or replace temp table step_leaves as
{% if scores %}
with scored as (
    select
{% for score in scores %}
        -- The {{ score.expression.text | comment }}: its least-squares prediction, fitted on the donors.
        {{ score.formula }} as {{ score.expression.sql }},
{% endfor %}
        *
    from {{ frame.rows }}
)
{% endif %}
{% if trees | length > 1 %}
select {{ frame.as_key }}{{ own.row }} as row_id, cast(case
{% for number, tree in trees.items() if tree.splits %}
when {{ own.imputation }} = {{ number }} then case
{{ branches(tree) }}end
{% endfor %}
else 1
{% else %}
select {{ own.row }} as row_id, cast(case
{{ branches(first) }}
{%- endif %}
end as bigint) as leaf
from {{ "scored" if scores else frame.rows }}
