{## step_runs #}
create temp table report_step_runs as
select step_run, cast(step as varchar) as step, cycle, donor_file
from (
    values
{% for run in step_runs %}
        ({{ run.number }}, {{ run.step | literal }}, {{ run.info.cycle }}, {{ files.index(run.bound.donor_file) + 1 if run.bound.donor_file else 0 }}){{ "," if not loop.last }}
{% endfor %}
) as step_runs (step_run, step, cycle, donor_file)

{## donors #}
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
    where {{ column.state }} = 'imputed' or {{ column.when.changed }}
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
    and work_profiles.imputation_id = explained.implicate
order by explained.implicate, {{ "recipient, imp_index" if workspace.is_fractional else "explained.row_id" }}, explained.column_number, explained.step_run

{## ids #}
create temp view report_ids as
select {{ sql.row_id(scope.ids, scope.own, "work_rows") }} as recipient
from work_rows
{% if repeats_rows %}
group by all
order by all
{% endif %}

{## changes #}
select *
from read_parquet({{ file | literal }}, hive_partitioning = false)
where recipient = try_cast({{ "row(%s)" % sql.listed(parts) if parts | length > 1 else parts[0] | literal }} as {{ type }})

{## node_rule #}
select rule
from read_csv({{ file | literal }}, all_varchar = true, header = true, delim = ',', quote = '"', escape = '"', hive_partitioning = false)
where {{ step | literal }} in (step, step[2:]) and node = regexp_extract({{ label | literal }}, '.*(?:^|, )node (\d+)', 1)

{## ranges #}
{# Of at most 100,000 rows or so, spread evenly. #}
select
{% for column in columns %}
    quantile_disc(if({{ column.when.skipped }}, null, {{ column.as_expression().measured }}), [0.01, 0.5, 0.99]),
{% endfor %}
from work_rows
where ({{ own.row }} - 1) % {{ 1 + rows // 100000 }} = 0

{## histograms #}
{% for column, bins in binned %}
{% set value = column.as_expression().measured %}
select
    {{ loop.index0 }},
    cast(least(greatest(floor(({{ "log10(greatest(%s, 1e-300))" % value if bins.is_logarithmic else value }} - {{ bins.start | literal }}) / {{ bins.width | literal }} + 1e-9), 0), {{ bins.count - 1 }}) as integer),
    {{ column.when.filled }},
    {{ sql.rounded("fsum(%s)" % own.weight) }}
from work_rows
where not {{ column.when.skipped }} and {{ value }} is not null
group by 2, 3
{{ "union all" if not loop.last }}
{% endfor %}

{## write_report #}
copy (
    select
{% for name, type in types.items() %}
        {{ sql.spreadsheet_text(name | identifier) if type == "VARCHAR" else name | identifier }} as {{ name | identifier }},
{% endfor %}
    from report_{{ name }}
) to {{ path | literal }} (format csv, header)

{## page_rows #}
{% set condition = {"classes": "widening > 0", "tree": "is_leaf", "pairs": "distance > 0"}.get(report, "true") %}
{% set first = {"classes": "recipients desc, ", "tree": "recipients desc, ", "pairs": "distance desc, "}.get(report, "") %}
select count(*) over (partition by {{ key | identifier }}), * exclude (sqlimpute_line)
from (select *, row_number() over () as sqlimpute_line from report_{{ report }})
where {{ condition }}
qualify row_number() over (partition by {{ key | identifier }} order by {{ first }}sqlimpute_line) <= {{ most }}
order by {{ first }}sqlimpute_line

{## still_broken #}
select count(*) over (), rule, id from report_broken where "when" = 'after' limit {{ most }}

{## confine #}
set allowed_paths = [{{ sql.listed(paths) }}];
set allowed_configs = [{{ sql.listed(settings) }}];
set enable_external_access = false;
set lock_configuration = true

{## saved_input #}
-- {{ what | comment }} wasn't a file or a stored table, so a copy was saved with this script.
{# Each name is of one kind in every script, or one script couldn't replace what another left. #}
create or replace temp {{ "view" if table == "sqlimpute_data" else "table" }} {{ table }} as
select
{% for name, type in types.items() %}
    cast({{ name | identifier }} as {{ "INTEGER" if type == '"NULL"' else type }}) as {{ name | identifier }}{{ "," if not loop.last }}
{% endfor %}
from read_parquet({{ path | literal }}, hive_partitioning = false)
