{## doubtful #}
{# The rules are worked out once. Counts, reports and messages all come from the rows that don't meet them all. #}
create or replace temp table {{ table }} as
with judged as materialized (
    select
{% for rule in rules %}
        {{ rule.sql }} as {{ own.prefix }}meets_{{ loop.index }},
{% endfor %}
        {{ frame.imputation_number }} as {{ own.prefix }}imputation_id, {{ own.row }}, {{ sql.row_id(ids, own, "work_rows") }} as {{ own.prefix }}id
    from {{ rows }} as work_rows
)
from judged
where ({% for rule in rules %}{{ own.prefix }}meets_{{ loop.index }}{{ " and " if not loop.last }}{% endfor %}) is not true

{## counts #}
{# The rows, and each rule's failures and unknowns. #}
select
    (select count(*) from {{ frame.first_rows }}),
{% for rule in rules %}
    [coalesce(count_if(not {{ own.prefix }}meets_{{ loop.index }}), 0), count(*) - count({{ own.prefix }}meets_{{ loop.index }})],
{% endfor %}
from {{ doubtful }}
where {{ own.prefix }}imputation_id = 1

{## report_broken #}
create temp view {{ table }} as
with broken as (
    select
        {{ own.row }} as row_id, {{ own.prefix }}id as id,
        unnest(list_filter([{% for rule in rules %}if(not {{ own.prefix }}meets_{{ loop.index }}, {{ loop.index }}, null), {% endfor %}], lambda found: found is not null)) as place
    from {{ doubtful }}
    where {{ own.prefix }}imputation_id = 1
)
select [{{ sql.listed(rules | map(attribute="name")) }}][place] as rule, {{ when | literal }} as "when", id
from broken
order by place, row_id

{## failing #}
{# Whether any row breaks each rule. #}
select {% for rule in rules %}bool_or(not {{ own.prefix }}meets_{{ loop.index }}), {% endfor +%}
from {{ doubtful }}

{## broken #}
{# By rule, and by the cause: the first imputation that breaks it, in how many rows, and some ids. #}
with broken as (
    select
        {{ own.prefix }}imputation_id as imputation_id, {{ own.row }} as row_id, cast({{ own.prefix }}id as varchar) as id,
        unnest(list_filter([
{% for place, cause in causes.items() %}
            if(not {{ own.prefix }}meets_{{ place + 1 }}, {place: {{ place }}, cause: {{ cause }}}, null),
{% endfor %}
        ], lambda found: found is not null), recursive := true)
    from (select *, {{ frame.imputation_number }} as {{ own.prefix }}imputation_id from work_rows)
    inner join {{ doubtful }} using ({{ own.prefix }}imputation_id, {{ own.row }})
)
select place, cause, imputation_id, count(*), arg_min(id, row_id, {{ examples }})
from broken
group by place, cause, imputation_id
qualify imputation_id = min(imputation_id) over (partition by place, cause)
order by place, cause

{## unsettled #}
{# By reason, in the first imputation that has any: the imputation, how many rows, and some ids. #}
select unsettled.reason, unsettled.imputation_id, count(*), {{ sql.some_ids(run, examples) }}
from (select distinct * from step_unsettled) as unsettled (imputation_id, row_id, reason)
inner join (select {% for id in ids %}{{ id.sql }}, {% endfor %}{{ own.row }}, {{ own.position }} from {{ frame.first_rows }}) as frame
    on frame.{{ own.row }} = unsettled.row_id
group by unsettled.reason, unsettled.imputation_id
qualify unsettled.imputation_id = min(unsettled.imputation_id) over (partition by unsettled.reason)
order by 1

{## report_unsettled #}
create temp table {{ table }} as
select {{ run.step | literal }} as step, {{ sql.row_id(ids, own, "frame") }} as id, unsettled.reason
from (select distinct * from step_unsettled where imputation_id = 1) as unsettled
inner join {{ frame.first_rows }} as frame on frame.{{ own.row }} = unsettled.row_id
order by unsettled.row_id, unsettled.reason

{## levels #}
{# A category's levels, and last a value that is none of them: each as text, whether it is the skip's, and which tests it passes. #}
{% set skip = sql.typed(column.keys.outside, column.type) %}
with known as (
    select distinct level
    from (
        select unnest([{{ skip }}{% for level in named %}, try_cast({{ level | literal }} as {{ column.type }}){% endfor %}]) as level
{% if not is_declared %}
        union all
        select {{ column.sql }} from work_rows
{% endif %}
    )
    where level is not null
    limit {{ most }}
),
levels as (
    select level as {{ column.sql }}, false as {{ own.prefix }}is_other from known
    union all
    select coalesce({% for other in ("-987654321", "-99", "253") %}try_cast('{{ other }}' as {{ column.type }}), {% endfor %}null), true
)
select
    cast({{ column.sql }} as varchar),
    {{ column.sql }} = {{ skip }},
    [{% for test in tests %}try({{ test.sql }}) is not false, {% endfor %}]
from levels
order by {{ own.prefix }}is_other, {{ column.sql }}

{## any_meets #}
select
{% for rules in blocks %}
    exists (from work_rows where {{ rules | join(" and ", attribute="sql") }}),
{% endfor %}

{## constant #}
select {{ "cast(%s as date) - date '1970-01-01'" % value.sql if is_day else value.sql if value.type is exact_type else "cast(%s as double)" % value.sql }}
