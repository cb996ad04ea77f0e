{% import "frames/groups/macros" as group %}

{## macros #}
{# A group's name in a message. #}
{% macro label(run, groups) -%}
concat_ws('/'{% for key in groups.per %}, key_{{ loop.index }}{% endfor %})
{%- if run.frame.is_from_donor_file %} || if(key_{{ groups.keys.index(run.frame.is_from_donor_file) + 1 }}, ' of the donor file', ''){% endif %}
{%- endmacro %}

{% macro or_own_row(own, name) -%}
if({{ own.is_from_donor_file }}, cast({{ own.row }} as varchar), cast({{ name }} as varchar))
{%- endmacro %}

{# In an aggregate over a group: whether its members differ in a value. #}
{% macro varies(value) -%}
(min({{ value }}) is distinct from max({{ value }}) or count({{ value }}) not in (0, count(*)))
{%- endmacro %}

{# A row of the work table that was blanked, and to which step_values is about to give its reported value. #}
{% macro is_restored(run, column, number) -%}
{{ column.state }} = 'edited'{{ " and %s is null" % column.outlier if column.may_be_excluded }} and exists (
    from step_values
    where {{ run.frame.finds("frame", "step_values") }}
        and step_values.changes_{{ number }} and step_values.value_{{ number }} = frame.{{ column.reported }}
)
{%- endmacro %}

{# Over the frame of groups: the list that groups/arguments made for the row. #}
{% macro arguments(run) -%}
(select members from step_member_values where first_id = {{ run.scope.own.row }} and imputation_id = {{ run.frame.imputation_number }})
{%- endmacro %}

{## list #}
-- {{ title }}: the groups by {{ groups.noun | comment }}, and the value that each has. A reported one comes before an imputed one.
create or replace temp table {{ groups.table }} as
with members as (
    select
        {{ frame.as_key }}{{ groups.named_keys }},
{% for column in columns %}
        if({{ column.when.skipped }}, null, {{ column.sql }}) as value_{{ loop.index }},
        if({{ column.sql }} is null or {{ column.when.skipped }}, null, {{ own.row }}) as known_{{ loop.index }},
        if({{ column.sql }} is not null and {{ column.state }} in ('reported', 'edited'), {{ own.row }}, null) as reported_{{ loop.index }},
{% if column.may_be_excluded %}
        cast({{ column.sql }} as double) = {{ column.outlier }} as is_outlier_{{ loop.index }},
{% endif %}
{% endfor %}
{% if is_weighted %}
        {{ own.weight }} as weight,
{% endif %}
        {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
)
select
    {{ frame.key() }}{{ groups.names }},
{% for column in columns %}
{% set n = loop.index %}
    coalesce(min(reported_{{ n }}), min(known_{{ n }})) as donor_{{ n }},
    coalesce(arg_min(value_{{ n }}, reported_{{ n }}), arg_min(value_{{ n }}, known_{{ n }})) as group_value_{{ n }},
    min(reported_{{ n }}) is null as is_imputed_{{ n }},
    count(value_{{ n }}) not in (0, count(*)) as is_partial_{{ n }},
    coalesce(min(value_{{ n }}) <> max(value_{{ n }}), false) as disagrees_{{ n }},
{% if column.may_be_excluded %}
    coalesce(bool_or(is_outlier_{{ n }}), false) as has_outlier_{{ n }},
{% endif %}
{% endfor %}
{% if is_weighted %}
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
{% else %}
    1e0 as mean_weight,
{% endif %}
    min(row_id) as first_id
from members
{% if is_weighted %}
cross join (select pow(2, floor(log2(greatest(max({{ own.weight }}), 1e-250))) - 61) as unit from {{ frame.table }})
{% endif %}
group by {{ frame.key() }}{{ groups.names }}

{## rows #}
-- {{ title }}: each group stands as one row, that of its first member. It needs of its donor what any member does.
create or replace temp view {{ members.view }} as
select {{ frame.key() }}row_id, first_id{% for _ in members.any_meets %}, skip_{{ loop.index }}{% endfor +%}
from (
    select
{% for condition in members.any_meets %}
        {{ condition }} as skip_{{ loop.index }},
{% endfor %}
        {{ frame.as_key }}{{ groups.named_keys }}, {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
)
inner join {{ groups.table }} using ({{ frame.key() }}{{ groups.names }});

create or replace temp table {{ table }} as
select
{% for line in names | batch(4) %}
    frame.{{ line | join(", frame.") }},
{% endfor %}
{% for name in members.any_meets.values() %}
    (select bool_or(skip_{{ loop.index }}) from {{ members.view }} as members where members.first_id = listed.first_id{{ frame.same("members", "listed") }}) as {{ name }},
{% endfor %}
    not (false{% for column in run.targets %} or listed.disagrees_{{ loop.index }}{{ " or listed.has_outlier_%d" % loop.index if column.may_be_excluded }}{% endfor %}) as {{ agrees }},
    listed.mean_weight as {{ own.weight }}
from {{ frame.rows }} as frame
inner join {{ groups.table }} as listed on {{ frame.finds("frame", "listed", "first_id") }}

{## log_members #}
{# What was logged of a group's first member holds for the others. #}
insert into {{ log }}
select logged.* replace (members.row_id as row_id)
from {{ log }} as logged
inner join {{ members.view }} as members on {{ frame.joins("logged", "members", "first_id") }}
where logged.step_run = {{ run.number }} and members.row_id <> members.first_id and {{ where }}

{## close #}
-- {{ title }}: so have the groups.
drop view {{ members.view }};
drop table {{ groups.table }}

{## disputed_gaps #}
with lacking as (
    select {{ frame.as_key }}{{ groups.named_keys }},
    from {{ frame.rows }}
    where {{ groups.is_member }} and ({{ columns | join(" or ", attribute="when.lacking") }})
        and {{ frame.is_input }}
)
select {{ frame.number() }} as imputation_id, count(*), arg_min({{ group.label(run, groups) }}, first_id, {{ examples }})
from {{ groups.table }}
semi join lacking using ({{ frame.key() }}{{ groups.names }})
where {% for column in columns %}disagrees_{{ loop.index }}{{ " or " if not loop.last }}{% endfor +%}
group by 1
order by 1
limit 1

{## profile #}
{# Whether a key is missing, whether a member lacks what another has, and by column the groups whose members disagree. #}
select
    bool_or(false{% for key in groups.keys %} or key_{{ loop.index }} is null{% endfor %}),
    bool_or(false{% for column in columns %} or is_partial_{{ loop.index }}{% endfor %}),
    [
{% for column in columns %}
        (
            select (count(*), arg_min({{ group.label(run, groups) }}, first_id, {{ examples }}))
            from {{ frame.first(groups.table) }}
            where disagrees_{{ loop.index }}
        ),
{% endfor %}
    ]
from {{ groups.table }}

{## copy #}
-- {{ title }}: a member that lacks a value gets its group's.
create or replace temp table step_values as
with members as (
    select
        {{ frame.as_key }}{{ groups.named_keys }},
{% for column in columns %}
        {{ column.when.lacking }} as lacks_{{ loop.index }},
{% endfor %}
        {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
)
select
{% for column in columns %}
{% set n = loop.index %}
    lacks_{{ n }} and donor_{{ n }} is not null as changes_{{ n }},
    group_value_{{ n }} as value_{{ n }},
    if(is_imputed_{{ n }}, 'amended', 'edited') as state_{{ n }},
    donor_{{ n }} as donor_id_{{ n }},
{% endfor %}
    {{ frame.key() }}row_id
from members
inner join {{ groups.table }} using ({{ frame.key() }}{{ groups.names }})
where {% for column in columns %}lacks_{{ loop.index }} and is_partial_{{ loop.index }}{{ " or " if not loop.last }}{% endfor %}

{## varying #}
{# By imputation, whether each expression differs within any group. #}
with members as (
    select
        {{ frame.as_key }}{{ groups.named_keys }},
{% for expression in expressions %}
        {{ expression.sql }} as value_{{ loop.index }},
{% endfor %}
    from {{ frame.rows }} where {{ groups.is_member }}
),
judged as (
    select
        {{ frame.number() }} as imputation_id,
{% for expression in expressions %}
        {{ group.varies("value_%d" % loop.index) }} as varies_{{ loop.index }},
{% endfor %}
    from members
    group by {{ frame.key() }}{{ groups.names }}
)
select imputation_id, [{% for expression in expressions %}bool_or(varies_{{ loop.index }}), {% endfor %}]
from judged
group by imputation_id
order by imputation_id

{## varying_in #}
with members as (
    select {{ frame.as_key }}{{ groups.named_keys }}, {{ expression.sql }} as value, {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
),
found as (
    select {{ group.label(run, groups) }} as label, min(row_id) as first_id
    from members
    where {{ frame.number() }} = {{ at }}
    group by {{ frame.key() }}{{ groups.names }}
    having {{ group.varies("value") }}
)
select count(*), arg_min(label, first_id, {{ examples }}) from found

{## arguments #}
-- {{ title }}: a group's values must suit each of its members, who differ in these.
create or replace temp table step_member_values as
with read as (
    select
        { {%- for argument in arguments %}{{ argument.name }}: {{ argument.sql }}, {% endfor -%} } as member,
        {{ frame.as_key }}{{ own.row }} as row_id
    from {{ members.frame.rows }}
)
select {{ frame.number() }} as imputation_id, first_id, list(distinct member) as members
from read
inner join {{ members.view }} using ({{ frame.key() }}row_id)
group by {{ frame.key() }}first_id

{## any_differ #}
select bool_or(len(members) > 1) from step_member_values

{## weights #}
-- {{ title }}: the rows behind each unit, with what their weights are made of.{{ " A group has its members' mean." if frame.members }}
create or replace temp view step_weights as
with weighed as (
    select
        {{ own.row }} as row_id, {{ own.position }} as position, {{ run.scope.weight.sql if run.scope.weight else 1 }} as base,
        {{ own.prefix }}fraction as fraction, {{ own.prefix }}list_id as list_id
    from work_rows
)
{% if frame.members %}
select weighed.* replace (first_id as row_id), 1 / count(distinct position) over (partition by first_id) as amount
from weighed
inner join {{ frame.members.view }} using (row_id)
{% else %}
select *, 1 as amount from weighed
{% endif %}
