{## scores #}
-- {{ title }}: the scores that the tree may split on.
create or replace temp table {{ request.score_table }} as
select
{% for score in request.scores %}
    -- The {{ score.expression.text | comment }}: its least-squares prediction, fitted on the donors.
    {{ score.formula }} as {{ score.expression.sql }},
{% endfor %}
    {{ frame.keys }}
from {{ frame.rows }}

{## drop_scores #}
-- {{ title }}: the scores have served.
drop table {{ request.score_table }}

{## leaves #}
{% macro branches(tree) -%}
{% for line in tree.case_lines() %}
{{ line }}
{% endfor %}
{%- endmacro %}
{% set first = trees.values() | first %}
-- {{ title }}: the tree{{ " of each implicate" if trees | length > 1 else ", grown on {:,} donors".format(first.donors) }}. The root is node 1, and the
-- children of node n are 2n and 2n + 1.{{ " A node that holds no recipient needn't be split." if request.whole | length < trees | length }}
create or replace temp table step_leaves as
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
from {{ frame.rows }}{{ " inner join %s using (%s)" % (request.score_table, frame.keys) if request.scores }}

{## report #}
create temp table {{ table }} as
with nodes (node, condition, rule, gain, is_leaf) as (
    values
{% for node in tree.nodes() %}
        ({{ sql.listed(node) }}){{ "," if not loop.last }}
{% endfor %}
),
leaves as (
    select
        {{ "leaf" if tree.splits else "1" }} as leaf,
        count(*) filter (role = 'donor') as donors,
        count(*) filter (role = 'recipient') as recipients
    from {{ frame.first(roles) }} as roles
{% if tree.splits %}
    inner join step_leaves on step_leaves.row_id = roles.{{ sql.original(run) }}{{ frame.same("step_leaves", "roles") }}
{% endif %}
    group by all
),
counts as (
    select leaf >> up as node, sum(donors) as donors, sum(recipients) as recipients
    from leaves cross join range({{ tree.depth + 1 }}) as ups (up)
    group by all
)
select
    {{ run.step | literal }} as step,
    cast(node as bigint) as node,
    {{ sql.depth("node") }} as depth,
    is_leaf,
    condition,
    cast(coalesce(donors, 0) as bigint) as donors,
    cast(coalesce(recipients, 0) as bigint) as recipients,
    cast(gain as double) as gain,
    rule
from nodes
left join counts using (node)
order by bin(node)

{## input #}
-- The rows, predictors and responses of a tree.
{# The request's donors, and the recipients for which its trees are grown. #}
{% set is_donor = own.prefix ~ "is_donor" %}
{% set are_whole = request.whole | length == run.imputations.members | length %}
create or replace temp table {{ request.table }} as
{% if request.sketch %}
with step_sketch as (
    -- A later cycle redoes the step, so about {{ request.sketch }} donors are drawn to grow the tree on.
    select *
    from {{ request.roles }}
    {{ "inner" if frame.key() else "cross" }} join (
        select {{ frame.key() }}count_if(role = 'donor') as donor_count from {{ request.roles }} group by all
    ){{ " using (imputation_id)" if frame.key() }}
    where role <> 'donor' or {{ sql.draw(run, "sketch") }} * donor_count < {{ request.sketch }}
)
{% endif %}
select
    {{ frame.imputation_number }} as imputation_id,
    {{ is_donor }} as is_donor,
    {{ own.weight if request.keys.use_weights else "1e0" }} as weight,
{% for input in request.inputs %}
{% set expression = input.expression %}
{# A recipient's value may not be needed, so an expression that fails on it stops nothing here. #}
{% set value = expression.sql if expression.column else "if(%s, %s, try(%s))" % (is_donor, expression.sql, expression.sql) %}
{% set value = expression.sql if input.formula else value %}
    {{ "if(%s in (%s), %s, null)" % (own.imputation, sql.listed(input.imputations), value) if input.imputations else value }} as {{ input.name }},
{% endfor %}
from {{ sql.with_roles(run, "step_sketch" if request.sketch else request.roles, "role = 'donor'" if are_whole else "role in ('donor', 'recipient')", "role = 'donor' as " ~ is_donor) }}
{% if request.scores %}
inner join {{ request.score_table }} using ({{ frame.keys }})
{% endif %}
{% if request.keys.use_weights %}
where not {{ is_donor }} or {{ own.weight }} > 0
{% endif %}

{## clear #}
{% for request in requests %}
drop table {{ request.table }};
{% endfor %}

{## profile #}
-- Count each tree's donors, and find the range and levels of each of its variables.
{# For each request's donors, and its recipients, in each imputation: how many, the heaviest, and each input's spread. #}
{% for request in requests %}
select
    {{ loop.index0 }}, imputation_id, is_donor, count(*), max(weight),
    [
{% for input in request.inputs %}
{% if input.is_number or input.has_whole_levels %}
{% set value = input.stored.as_double %}
        [count({{ value }}), min({{ value }}), max({{ value }}), {{ "count_if(isinf(%s))" % input.name if input.expression.type is float_type else 0 }}],
{% else %}
        [count({{ input.name }}), 1e0, count(distinct {{ input.name }}), 0],
{% endif %}
{% endfor %}
    ]
from {{ request.table }}
group by imputation_id, is_donor
{{ "union all" if not loop.last }}
{% endfor %}

{## join_leaves #}
-- {{ title }}: cross the leaves with the other classes.
create or replace temp table step_roles as
select step_roles.*, step_leaves.leaf
from step_roles
inner join step_leaves on step_leaves.row_id = step_roles.{{ sql.original(run) }}{{ frame.same("step_leaves", "step_roles") }}
