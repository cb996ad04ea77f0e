{% set scope = workspace.scope %}
{% set own, number = scope.own, scope.own.imputation if workspace.repeats_rows else "1" %}
-- The donor of each imputed value: the last one that the steps logged for it.
create or replace temp table work_donors_of as
with last as (
    select imputation_id, row_id, column_name, max(step_run) as step_run, arg_max_null(donor_id, step_run) as donor_id
    from work_changes
    where state = 'imputed'
    group by all
),
ids as (
    select {{ own.row }} as donor_id, cast(null as integer[]) as step_runs, cast({{ sql.row_id(scope.ids, own, "work_rows") }} as {{ type }}) as id
    from work_rows
    where {{ number }} = 1
{% for file, step_runs in files %}
    union all
    select -{{ file.scope.own.row }}, {{ step_runs }}, cast({{ sql.row_id(file.scope.ids, file.scope.own, "donor") }} as {{ type }})
    from {{ file.table }} as donor
{% endfor %}
)
select imputation_id, row_id, column_name, id
from last
inner join ids using (donor_id)
where step_runs is null or list_contains(step_runs, step_run)
{%- for column in workspace.traced %};

alter table work_rows add column {{ column.donor }} {{ type }};

update work_rows
set {{ column.donor }} = work_donors_of.id
from work_donors_of
where work_donors_of.column_name = {{ column.name | literal }}
    and work_donors_of.row_id = work_rows.{{ own.row }} and work_donors_of.imputation_id = {{ number }}
    and {{ column.when.filled }}
{%- endfor %}
