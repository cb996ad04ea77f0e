{% import "engine/cycles/macros" as cycles %}

{## macros #}
{# The imputed values of some numbers, stacked. `columns` has the columns of each one's `per`, whose groups draw as one. #}
{% macro imputed_numbers(run, columns) -%}
{% set own = run.scope.own %}
select *
from (
    select
        {{ run.frame.imputation_number }} as imputation_id,
        {{ own.row }} as row_id,
        unnest(range({{ columns | length }})) as place,
        unnest([{% for per in columns.values() %}{{ "hash(%s)" % per | map(attribute="sql") | join(", ") if per else "cast(%s as ubigint)" % own.row }}, {% endfor %}]) as drawn_for,
        unnest([
{% for column in columns %}
            if({{ column.state }} = 'imputed', {{ column.as_expression().as_double }}, null),
{% endfor %}
        ]) as value
    from work_rows
    where {% for column in columns %}{{ column.state }} = 'imputed'{{ " or " if not loop.last }}{% endfor +%}
)
where value is not null
{%- endmacro %}

{## snapshot #}
{% if cycle > 2 %}
drop table report_imputed_{{ cycle - 2 }};
{% endif %}
create temp table report_imputed_{{ cycle }} as
{% for column in columns %}
select {{ loop.index }} as column_number, {{ own.row }} as row_id, cast({{ column.sql }} as varchar) as value
from {{ frame.first_rows }}
where {{ column.state }} = 'imputed'
{{ "union all" if not loop.last }}
{% endfor %}

{## report #}
{# How the imputations settle. Means are weighted, and rounded so that they don't vary with the order of summing. #}
{% macro mean(column, condition) -%}
(
        select {{ sql.rounded("fsum(%s * %s) / nullif(fsum(%s), 0)" % (own.weight, column.sql, own.weight)) }}
        from {{ frame.first_rows }}
        where {{ column.sql }} is not null and {{ condition }}
    )
{%- endmacro %}
create temp table {{ table }} as
with changes as (
    select
        column_number,
        count(*) as imputed,
{% if cycle > 1 %}
        count(*) filter (now.value is distinct from before.value) as changed
    from report_imputed_{{ cycle }} as now
    left join report_imputed_{{ cycle - 1 }} as before using (column_number, row_id)
{% else %}
        cast(null as bigint) as changed
    from report_imputed_1
{% endif %}
    group by column_number
),
means (column_number, column_name, imputed_mean, mean) as (
{% for column in columns %}
    select {{ loop.index }}, {{ column.name | literal }},
{% if column in numbers %}
    {{ mean(column, column.state ~ " = 'imputed'") }},
    {{ mean(column, column.state ~ " not in ('outside', 'skipped')") }}
{% else %}
    cast(null as double), cast(null as double)
{% endif %}
    {{ "union all" if not loop.last }}
{% endfor %}
)
select
    {{ cycle }} as cycle,
    column_name as "column",
    coalesce(imputed, 0) as imputed,
    round(changed / imputed, 4) as share_changed,
    imputed_mean,
    mean
from means
left join changes using (column_number)
order by column_number

{## earlier #}
{# The imputed numbers after an earlier cycle, for the test of drift. #}
create or replace temp table work_earlier as
{{ cycles.imputed_numbers(run, columns) }}

{## drift #}
{# For each number: its draws, the mean of its imputed values then and now, and the standard error of the difference. #}
with draws as (
    select place, avg(earlier.value) as before, avg(now.value) as after
    from ({{ cycles.imputed_numbers(run, columns) }}) as now
    inner join work_earlier as earlier using (imputation_id, row_id, place, drawn_for)
    group by place, imputation_id, drawn_for
)
select place, count(*), avg(before), avg(after), sqrt(greatest(0, avg(pow(after - before, 2)) - pow(avg(after - before), 2)) / count(*))
from draws
group by place
order by place

{## missing_rate #}
{# The share of the rows that may be in the step's universe which lack a value. #}
select count(*) filter (false{% for column in columns %} or {{ column.when.lacking }}{% endfor %}) / nullif(count(*), 0)
from work_rows
where {{ universe.sql ~ " is not false" if universe else "true" }}
    and (false{% for column in columns %} or {{ column.state }} <> 'skipped'{% endfor %})

{## reset #}
-- {{ title }}: go back to the reported values.
update work_rows
set
{% for column in columns %}
    {{ column.sql }} = {{ column.cleaned() }},
{% if column.has_answer %}
    {{ column.answer }} = {{ column.cleaned() }},
{% endif %}
{% if column.may_be_excluded %}
    {{ column.outlier }} = null,
{% endif %}
{% if column in run.workspace.amended_answers %}
    {{ column.is_answer_amended }} = false,
{% endif %}
{% for label in run.scope.columns if label.describes is sameas column %}
    {{ label.sql }} = null,
{% endfor %}
    {{ column.state }} = 'reported'{{ "," if not loop.last }}
{% endfor %}
{% set is_changed %}{% for column in columns %}{{ column.state }} <> 'reported'{{ " or %s is not null" % column.outlier if column.may_be_excluded }}{{ " or " if not loop.last }}{% endfor %}{% endset %}
{{ frame.where(is_changed) }}
