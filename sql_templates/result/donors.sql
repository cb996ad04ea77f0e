{% set scope = workspace.scope %}
{% set own, number = scope.own, scope.own.copy if workspace.has_copies else "1" %}
-- The donor of each imputed value: the last one that the steps logged for it.
create or replace temp table work_givers as
with last as (
    select copy_id, row_id, column_name, max(turn) as turn, arg_max_null(donor_id, turn) as donor_id
    from work_changes
    where state = 'imputed'
    group by all
),
ids as (
    select {{ own.row }} as donor_id, cast(null as integer[]) as turns, cast({{ sql.row_id(scope.ids, own, "work_rows") }} as {{ type }}) as id
    from work_rows
    where {{ number }} = 1
{% for file, turns in files %}
    union all
    select -{{ file.scope.own.row }}, {{ turns }}, cast({{ sql.row_id(file.scope.ids, file.scope.own, "donor") }} as {{ type }})
    from {{ file.table }} as donor
{% endfor %}
)
select copy_id, row_id, column_name, id
from last
inner join ids using (donor_id)
where turns is null or list_contains(turns, turn)
{%- for column in workspace.traced %};

alter table work_rows add column {{ column.giver }} {{ type }};

update work_rows
set {{ column.giver }} = work_givers.id
from work_givers
where work_givers.column_name = {{ column.name | literal }}
    and work_givers.row_id = work_rows.{{ own.row }} and work_givers.copy_id = {{ number }}
    and {{ column.when.filled }}
{%- endfor %}
