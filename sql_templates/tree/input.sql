-- The rows, predictors and responses of a tree.
{# The planting's donors, and the recipients for which its trees are grown. #}
{% set is_donor = own.prefix ~ "is_donor" %}
{% set are_whole = planting.whole | length == turn.copies.members | length %}
create or replace temp table {{ planting.table }} as
select
    {{ frame.copy_number }} as copy_id,
    {{ is_donor }} as is_donor,
    {{ own.weight if planting.keys.use_weights else "1e0" }} as weight,
{% for input in planting.inputs %}
{% set expression = input.expression %}
{# A recipient's value may not be needed, so an expression that fails on it stops nothing here. #}
{% set value = expression.sql if expression.column else "if(%s, %s, try(%s))" % (is_donor, expression.sql, expression.sql) %}
{% set value = input.formula or value %}
    {{ "if(%s in (%s), %s, null)" % (own.copy, sql.listed(input.copies), value) if input.copies else value }} as {{ input.name }},
{% endfor %}
from {{ sql.with_roles(turn, planting.roles, "role = 'donor'" if are_whole else "role in ('donor', 'recipient')", "role = 'donor' as " ~ is_donor) }}
{% if planting.keys.use_weights %}
where not {{ is_donor }} or {{ own.weight }} > 0
{% endif %}
