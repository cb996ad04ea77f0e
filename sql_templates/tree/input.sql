-- The rows, predictors and responses of a tree.
{# The request's donors, and the recipients for which its trees are grown. #}
{% set is_donor = own.prefix ~ "is_donor" %}
{% set are_whole = request.whole | length == run.imputations.members | length %}
create or replace temp table {{ request.table }} as
select
    {{ frame.imputation_number }} as imputation_id,
    {{ is_donor }} as is_donor,
    {{ own.weight if request.keys.use_weights else "1e0" }} as weight,
{% for input in request.inputs %}
{% set expression = input.expression %}
{# A recipient's value may not be needed, so an expression that fails on it stops nothing here. #}
{% set value = expression.sql if expression.column else "if(%s, %s, try(%s))" % (is_donor, expression.sql, expression.sql) %}
{% set value = input.formula or value %}
    {{ "if(%s in (%s), %s, null)" % (own.imputation, sql.listed(input.imputations), value) if input.imputations else value }} as {{ input.name }},
{% endfor %}
from {{ sql.with_roles(run, request.roles, "role = 'donor'" if are_whole else "role in ('donor', 'recipient')", "role = 'donor' as " ~ is_donor) }}
{% if request.keys.use_weights %}
where not {{ is_donor }} or {{ own.weight }} > 0
{% endif %}
