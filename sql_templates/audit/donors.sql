{# A value is explained by the last write that left it in its final state. #}
{% set own, ids = scope.own, scope.ids %}
{% set implicate = own.imputation if workspace.implicates > 1 else "1" %}
create temp table report_donors as
with changes as (
    select *, imputation_id as implicate from work_changes
),
changed as (
{% for column in columns %}
    select
        {{ own.row }} as row_id,
        {{ implicate }} as implicate,
        {{ loop.index }} as column_number,
        {{ column.name | literal }} as column_name,
        {{ column.state }} as state,
        cast({{ column.reported }} as varchar) as original,
        cast({{ column.sql }} as varchar) as value
    from work_rows
    where {{ column.state }} = 'imputed' or {{ sql.is_changed(column) }}
    union all
{% endfor %}
    select
        cast(null as bigint) as row_id, 1 as implicate, 0 as column_number, '' as column_name,
        cast(null as sqlimpute_state) as state, '' as original, '' as value
    where false
),
amended as (
    select row_id, column_name, implicate, max(step_run) as earlier_step_run, arg_max_null(donor_id, step_run) as earlier_donor
    from changes
    where state = 'imputed' and (row_id, column_name, implicate) in (select (row_id, column_name, implicate) from changed where state = 'amended')
    group by row_id, column_name, implicate
),
{% if has_rules %}
blanked as (
    select row_id, column_name, implicate, max(step_run) as step_run, arg_max_null(rules, step_run) as rules
    from changes
    where how in ('located', 'outlier')
    group by row_id, column_name, implicate
),
{% endif %}
explained as (
    select changed.* exclude (state), earlier_step_run, earlier_donor, step_run, how, donor_id, profile_id, distance, donor_column, rules
    from changed
    inner join changes using (row_id, column_name, implicate, state)
    left join amended using (row_id, column_name, implicate)
    qualify row_number() over (partition by row_id, column_name, implicate order by step_run desc) = 1
    union all by name
    select row_id, implicate, step_run, how, donor_id, profile_id, distance
    from changes
    where column_name is null
){{ "," if files }}
{% if files %}
given as (
{% for file in files %}
    select {{ loop.index }} as donor_file, -{{ file.scope.own.row }} as donor_id, {{ file.name | literal }} as name, {{ sql.listed_id(scope, file.scope, "donor") }} as id
    from {{ file.table }} as donor
    {{ "union all" if not loop.last }}
{% endfor %}
)
{% endif %}
select
    {{ sql.row_id(ids, own, "recipient_row") }} as recipient,
    explained.column_name as "column",
    report_step_runs.step,
    if(donor_row.{{ own.row }} is null, {{ "given.id" if files else "null" }}, {{ sql.listed_id(scope, scope, "donor_row") }}) as donor,
    explained.original,
    explained.value,
    explained.how,
    work_profiles.class,
    work_profiles.widening,
    work_profiles.widened_to,
    explained.distance,
    report_step_runs.cycle,
    explained.implicate,
    earlier.step as imputed_by,
    explained.donor_column,
    {{ "recipient_row.%sindex" % own.prefix if workspace.is_fractional else "cast(null as integer)" }} as imp_index,
    {{ "recipient_row.%sfraction" % own.prefix if workspace.is_fractional else "cast(null as double)" }} as fraction{{ ",\n    given.name as donor_input" if files }}{{ "," if has_rules }}
{% if has_rules %}
    if(explained.how = 'deduction', explained.rules, null) as deduced_from,
    blanking.step as blanked_by,
    blanked.rules as blanked_for
{% endif %}
from explained
{% if has_rules %}
left join blanked 
    on blanked.row_id = explained.row_id and blanked.column_name = explained.column_name and blanked.implicate = explained.implicate
left join report_step_runs as blanking on blanking.step_run = blanked.step_run
{% endif %}
inner join report_step_runs on report_step_runs.step_run = explained.step_run
inner join (select * from work_rows where {{ implicate }} = 1) as recipient_row on recipient_row.{{ own.row }} = explained.row_id
left join (select * from work_rows where {{ implicate }} = 1) as donor_row on donor_row.{{ own.row }} = coalesce(explained.donor_id, explained.earlier_donor)
left join report_step_runs as earlier on earlier.step_run = explained.earlier_step_run
{% if files %}
left join given
    on given.donor_id = coalesce(explained.donor_id, explained.earlier_donor)
    and given.donor_file = if(explained.donor_id is null, earlier.donor_file, report_step_runs.donor_file)
{% endif %}
left join work_profiles on work_profiles.step_run = explained.step_run and work_profiles.profile_id = explained.profile_id
order by explained.implicate, {{ "recipient, imp_index" if workspace.is_fractional else "explained.row_id" }}, explained.column_number, explained.step_run
