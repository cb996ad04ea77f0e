{## given_up #}
{# By imputation, the columns in which a step gave up on a value. NULL stands for a step that only records pairs. #}
select imputation_id, list(distinct column_name) from work_gaps where is_final group by imputation_id

{## gapped #}
{# By imputation, whether each column still lacks a value. #}
select
    {{ frame.imputation_number }},
    [
{% for column in columns %}
        bool_or({{ column.when.still_missing }}),
{% endfor %}
    ]
from work_rows
group by 1

{## gaps #}
{# The values left unfilled, by step and class. The step to blame is the last that should have filled the value. #}
with logged as (
    select * from work_gaps where imputation_id = {{ frame.number() }}
),
missing as (
{% for column in columns %}
    select {{ own.row }} as row_id, {{ column.name | literal }} as column_name
    from {{ frame.rows }} as frame
    where {{ column.when.still_missing }}
    union all
{% endfor %}
    select cast(null as bigint) as row_id, cast(null as varchar) as column_name where false
),
blamed as (
    select missing.row_id, step_run, reason, profile_id, if(step_run is null, missing.column_name, null) as column_name
    from missing
    left join logged using (row_id, column_name)
    qualify row_number() over (
        partition by missing.row_id, missing.column_name order by reason = 'excluded', step_run desc, profile_id desc
    ) = 1
    union
    select row_id, step_run, reason, profile_id, null
    from logged
    where is_final
        and row_id not in (
{% for column in columns %}
            select {{ own.row }} from {{ frame.rows }} as frame
            where logged.column_name = {{ column.name | literal }} and {{ column.state }} <> 'reported'
            union all
{% endfor %}
            select null where false
        )
),
grouped as (
    select
        blamed.step_run, blamed.reason, blamed.column_name, work_profiles.class, work_profiles.donors, work_profiles.min_donors,
        count(*) as row_count,
        {{ sql.some_ids(run, examples) }} as ids
    from blamed
    inner join {{ frame.rows }} as frame on frame.{{ own.row }} = blamed.row_id
    left join work_profiles on work_profiles.step_run = blamed.step_run and work_profiles.profile_id = blamed.profile_id
        and work_profiles.imputation_id = {{ frame.number() }}
    group by all
)
select *, count(*) over cause as classes
from grouped
window cause as (partition by step_run, reason, column_name)
qualify row_number() over (cause order by row_count desc, class) <= {{ examples }}
order by step_run, reason, column_name, row_count desc, class

{## stale_universe #}
select {{ frame.imputation_number }}, count(*), {{ sql.example_ids(ids, own, "work_rows", examples) }}
from work_rows
where {{ universe.sql }} = ({{ column.state }} = 'outside') and {{ column.state }} <> 'skipped'
{{ frame.first_found }}

{## left_blank #}
select {% for column in columns %}count(*) filter ({{ column.sql }} is null and {{ column.state }} = 'edited'), {% endfor +%}
from work_rows

{## counts #}
{# count_if is several times as fast as a filtered count, but gives NULL where no condition is true or false. #}
with flagged as (
    select
{% for column in columns %}
        {{ sql.flag(column) }} as flag_{{ loop.index }},
        {{ column.state }} in ('outside', 'skipped')
            and {{ column.cleaned() }} is not null
            and {{ column.when.changed }} as is_blanked_{{ loop.index }},
        {{ column.state }} = 'amended' as is_amended_{{ loop.index }},
{% endfor %}
        1
    from work_rows
)
select
    count(*),
{% for column in columns %}
{% set n = loop.index %}
    [count_if(flag_{{ n }} = 1), count_if(flag_{{ n }} = 2), count_if(flag_{{ n }} = 3), count_if(is_blanked_{{ n }}), count_if(is_amended_{{ n }})],
{% endfor %}
from flagged
