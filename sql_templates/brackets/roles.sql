{% import "brackets/macros.sql" as bracket %}
{% set p, is_scored = own.prefix, step.is_scored %}
{% set is_inclusive = step.lower or step.upper %}
{% set precision = "float" if run.targets[0].type == "FLOAT" else "double" %}
{# Doubles let the join sort by the bounds, and all digits then decide. #}
{% set is_exact = run.targets[0].type is exact_type %}
{# What a recipient asks of its donor, besides the class. These become the last strict classes. #}
{% set asks = (["by_score"] if is_scored else []) + (["low", "high"] if is_bracketed else []) %}
{% if stage == "ownership" %}
-- {{ title }}: whose ownership is unknown, and who said yes or no.
{% else %}
-- {{ title }}: who needs an amount, and who has one to give.
{% endif %}
create or replace temp table step_roles as
with {{ bracket.assigned(own, donors, takes_median, stage, has_owners) }},
people as not materialized (
    select
        {{ own.row }} as row_id,
{% for expression in classes.strict_classes %}
        {{ expression.sql }} as strict_{{ loop.index }},
{% endfor %}
{% for expression in classes.classes %}
        {{ "if(%shas_row, %s, null)" % (p, expression.sql) if step.spouse else expression.sql }} as class_{{ loop.index }},
{% endfor %}
{% if classes.imputed_in_strict %}
        {{ p }}role = 'donor' and {{ sql.any_filled(classes.imputed_in_strict) }} as is_last_resort,
{% endif %}
{% if classes.has_classless %}
        not {{ p }}has_row as is_classless,
{% endif %}
{% if takes_median %}
        {{ own.weight }} as weight,
{% endif %}
{% if is_scored %}
        {{ score or "cast(null as double)" }} as score,
        {{ p ~ "t not in (3, 4)" if step.chosen == "mixed" else "true" }} as may_score,
        {{ lacks_score }} as lacks_score,
{% endif %}
{% if is_bracketed %}
        if({{ p }}t between 3 and 5, {{ p }}above, null) as low,
        if({{ p }}t between 3 and 5, {{ p }}below, null) as high,
{% endif %}
        {{ p ~ "amount" if stage == "amount" else "cast(%scontrol = 'yes' as integer)" % p }} as amount,
        {{ p }}role as role
    from assigned
    where {{ p }}role is not null
){{ "," if asks }}
{% if asks %}
recipients as not materialized (
    select *{{ " exclude (may_score), may_score and score is not null as by_score" if is_scored }} from people where role = 'recipient'
),
placed as (
    select * from recipients
    union all by name
    -- A donor stands once for each kind of recipient that it can serve{{ ": those whose bracket holds its amount" if is_bracketed }}.
    select people.*{{ " exclude (%s)" % asks | join(", ") | replace("by_score", "may_score") }}, kinds.*
    from people
    cross join (select distinct {{ asks | join(", ") }} from recipients) as kinds
    where role = 'donor'
{% if is_scored %}
        and (score is not null or not kinds.by_score)
{% endif %}
{% if is_bracketed %}
{% for bound, sign, open in (("low", ">", "-inf"), ("high", "<", "inf")) %}
        and amount {{ sign }}{{ "=" if is_inclusive or is_exact }} coalesce(cast(kinds.{{ bound }} as {{ precision }}), '{{ open }}')
{% if is_exact %}
        and (amount {{ sign }}{{ "=" if is_inclusive }} kinds.{{ bound }}) is not false
{% endif %}
{% endfor %}
{% endif %}
)
{% endif %}
select
{% if is_scored %}
    placed.* exclude ({{ asks | join(", ") }}) replace (if(by_score, score, null) as score),
{% else %}
    {{ "placed.* exclude (low, high)" if asks else "people.*" }},
{% endif %}
{% for name in asks %}
    {{ name }} as strict_{{ classes.strict_classes | length + loop.index }},
{% endfor %}
{% if classes.tree_depth %}
    {{ "if(is_classless, 1, leaf) as leaf" if classes.has_classless else "leaf" }},
{% endif %}
from {{ "placed" if asks else "people" }}{{ " inner join step_leaves using (row_id)" if classes.tree_depth }}
