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
