{## levels #}
{# For each expression: how many values both files have, and which and how many only the input has, and only the donor file. #}
{% for expression in expressions %}
select
    {{ loop.index0 }},
    count_if(is_here and is_there),
    cast(min(value, {{ examples }}) filter (not is_there) as varchar[]),
    count_if(not is_there),
    cast(min(value, {{ examples }}) filter (not is_here) as varchar[]),
    count_if(not is_here)
from (
    select value, bool_or(not is_given) as is_here, bool_or(is_given) as is_there
    from (
        select {{ expression.sql }} as value, {{ own.is_from_donor_file }} as is_given
        from {{ frame.first_rows }}
        where {{ run.inside }}
    )
    where value is not null
    group by value
)
{{ "union all" if not loop.last }}
{% endfor %}
order by 1

{## last_row #}
select max({{ own.row }}) from {{ frame.table }}

{## stack #}
{% set theirs = file.scope.own %}
-- {{ title }}: the input's rows, and then those of the donor file {{ file.name | literal | comment }}.
create or replace temp table {{ inner.table }} as
select
{% for line in names | batch(4) %}
    {{ line | join(", ") }},
{% endfor %}
    {{ own.weight }}, false as {{ own.is_from_donor_file }}
from {{ frame.rows }}
union all by name
select
{% for column in columns %}
{% if column in given %}
{% set value = exact.stored("donor." ~ given[column].sql, "double" if column in measured else column.type) %}
    {{ value }} as {{ column.sql }},
{% if column.stores_reported %}
    {{ "try_cast(donor.%s as %s)" % (given[column].reported, column.type) if column.is_watched else value }} as {{ column.reported }},
{% endif %}
{% if column.has_answer %}
    {{ value }} as {{ column.answer }},
{% endif %}
{% endif %}
{% if column.has_state %}
    cast('reported' as sqlimpute_state) as {{ column.state }},
{% endif %}
{% endfor %}
{% if run.workspace.imputations | length > 1 %}
    cast(imputations.number as integer) as {{ own.imputation }},
{% endif %}
    {{ inner.last_row }} + donor.{{ theirs.row }} as {{ own.row }}, -donor.{{ theirs.row }} as {{ own.position }},
    {{ sql.listed_id(run.scope, file.scope, "donor") }} as {{ own.donor_id }},
    donor.{{ theirs.weight }} as {{ own.weight }}, true as {{ own.is_from_donor_file }}
from {{ "(select * from %s where %s)" % (file.table, donors.sql) if donors else file.table }} as donor
{% if run.workspace.imputations | length > 1 %}
cross join range({{ run.imputations.numbers[0] }}, {{ run.imputations.numbers[-1] + 1 }}) as imputations (number)
{% endif %}

{## log #}
{# Nothing is kept of the donor file's own rows. As donors they count down from -1, since later steps may add rows. #}
{% set rows = frame.last_row %}
delete from work_changes where step_run = {{ run.number }} and row_id > {{ rows }};

update work_changes set donor_id = {{ rows }} - donor_id where step_run = {{ run.number }} and donor_id > {{ rows }}

{## temporaries #}
{# What a reader has made. #}
select kind, name
from (
    select 'view' as kind, view_name as name from duckdb_views() where temporary and not internal
    union all
    select 'table', table_name from duckdb_tables() where temporary
)
where starts_with(name, 'sqlimpute_') and not starts_with(name, 'sqlimpute_donors_')
order by kind desc, name

{## set_aside #}
-- That was the donor file {{ name | literal | comment }}. Keep it under a name of its own.
create or replace temp table {{ table }} as
select * from sqlimpute_input
{%- for kind, name in temporaries %};

drop {{ kind }} if exists temp.main.{{ name }}
{%- endfor %}

{## misfit #}
{% import "engine/checks/macros" as checks %}
{% import "frames/universes/macros" as work %}
{# Of a donor file's column: the least value that the input's column can't hold, whether such a one is a fraction, and the
   least value whose far decimals it would only cut. #}
{% set is_into_float = given.type is exact_type and column.type is float_type %}
{% set value = given.sql %}
{% set is_misfit %}
{{ value }} is not null and (
    false
{% if given.type != column.type %}
    or {{ sql.is_misfit(value, column.type) }}
{% if column.type is not float_type %}
    or try(cast({{ exact.stored(value, column.type) }} as {{ given.type }})) is distinct from {{ value }}
{% elif is_into_float %}
    or {{ checks.loses_cents(value, given.type, column.type) }}
{% endif %}
{% endif %}
{% if column.levels and not column.is_number %}
    or {{ work.rank("try_cast(%s as %s)" % (value, column.type), column.type, column.levels) }} is null
{% endif %}
)
{% endset %}
select
    cast(min({{ value }}) filter ({{ own.prefix }}is_misfit) as varchar),
    bool_or({{ "isfinite(%s) and %s" % (value, checks.has_fraction(value)) if given.type is float_type else checks.has_fraction(value) if given.type is decimal_type else "false" }}),
    cast(min({{ value }}) filter ({{ exact.is_cut(value, given.type, column.type) if is_into_float else "false" }}) as varchar)
from (select {{ value }}, {{ is_misfit }} as {{ own.prefix }}is_misfit from {{ file.table }})

{## keep #}
-- Those were the rows of the donor file {{ file.name | literal | comment }}.
drop table if exists temp.main.{{ file.table }};

alter table work_rows rename to {{ file.table }}
