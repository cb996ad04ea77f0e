{% import "brackets/macros.sql" as bracket %}
{% set p = own.prefix %}
{% set is_scored = step.chosen in ("score", "mixed") %}
{% set is_amount = stage == "amount" %}
{% set is_inclusive = step.lower or step.upper %}
{% set precision = "float" if turn.targets[0].type == "FLOAT" else "double" %}
{% set first = roles.strict_classes | length + 1 %}
{% if is_amount %}
-- {{ title }}: who needs an amount, and who has one to give. A donor stands once for each
-- bracket that holds its amount.
{% else %}
-- {{ title }}: whose ownership is unknown, and who said yes or no.
{% endif %}
create or replace temp {{ sql.draft(turn) if is_draft else "table step_roles" }} as
with assigned as (
    select
        *,
        case
{% if is_amount %}
            when {{ p }}t between 3 and 6 and ({{ p }}about is null or {{ p }}contradicts) then 'recipient'
{% if has_owners %}
            when {{ own.row }} in (select row_id from step_owners where owns) then 'recipient'
{% endif %}
{% if roles.is_weighted %}
            when {{ own.weight }} = 0 then null
{% endif %}
            when {{ p }}amount <> 0 and {{ p }}given_state not in ('imputed', 'amended'){{ " and " ~ roles.donors.sql if roles.donors }} then 'donor'
{% else %}
            when {{ p }}t = 7 then 'recipient'
            when {{ p }}control in ('yes', 'no'){{ " and " ~ roles.donors.sql if roles.donors }} then 'donor'
{% endif %}
        end as {{ p }}role
    from step_people
){{ "," if not is_draft }}
{% if is_draft %}
select {{ own.row }} as row_id, {{ p }}role as role from assigned
{% else %}
described as not materialized (
    select
        {{ own.row }} as row_id,
{% for expression in roles.strict_classes %}
        {{ expression.sql }} as strict_{{ loop.index }},
{% endfor %}
{% for expression in roles.classes %}
        {{ "if(%s < %d, %s, null)" % (own.row, bracket.no_row, expression.sql) if step.spouse else expression.sql }} as class_{{ loop.index }},
{% endfor %}
{% if roles.imputed_in_strict_classes %}
        {{ p }}role = 'donor' and 'imputed' in ({{ roles.imputed_in_strict_classes | map(attribute="state") | join(", ") }}) as is_last_resort,
{% endif %}
{% if roles.is_weighted %}
        {{ own.weight }} as weight,
{% endif %}
        {{ score or "cast(null as double)" }} as score,
        {{ p ~ "amount" if is_amount else "cast(%scontrol = 'yes' as integer)" % p }} as amount,
        if({{ p }}t between 3 and 5, {{ p }}above, null) as low,
        if({{ p }}t between 3 and 5, {{ p }}below, null) as high,
        {{ p ~ "t not in (3, 4)" if step.chosen == "mixed" else "true" }} as may_score,
        cast({{ p }}role as enum ('donor', 'recipient', 'undecided', 'excluded')) as role
    from assigned
    where {{ p }}role is not null
),
people as not materialized (
    select * exclude (may_score), may_score and score is not null as by_score from described
),
brackets as (
    select distinct by_score, low, high from people where role = 'recipient'
),
placed as (
    select * from people where role = 'recipient'
    union all
    select people.* replace (brackets.by_score as by_score, brackets.low as low, brackets.high as high)
    from people
    cross join brackets
    where role = 'donor'
{% if is_scored %}
        and (score is not null or not brackets.by_score)
{% endif %}
{% if is_amount %}
        and amount {{ ">=" if is_inclusive else ">" }} coalesce(cast(brackets.low as {{ precision }}), '-inf')
        and amount {{ "<=" if is_inclusive else "<" }} coalesce(cast(brackets.high as {{ precision }}), 'inf')
{% endif %}
)
select
    placed.* exclude (by_score, low, high) replace (if(by_score, score, null) as score),
{% if is_scored %}
    by_score as strict_{{ first }},
{% endif %}
{% if is_amount %}
    low as strict_{{ first + is_scored }},
    high as strict_{{ first + is_scored + 1 }},
{% endif %}
{% if roles.tree_depth %}
    if(row_id < {{ bracket.no_row }}, leaf, 1) as leaf,
{% endif %}
    {{ "not by_score and score is null" if is_scored else "false" }} as lacks_score
from placed{{ " inner join step_leaves using (row_id)" if roles.tree_depth }}
{% endif %}
