{# Of the rows that meet a condition, in the first copy that has any: the copy, how many, and some ids. #}
select {{ copy.number_in_work(turn) }}, count(*), {% if turn.work.is_from_donor_file %}
arg_min(
    if({{ own.is_from_donor_file }}, {{ own.donor_id }} || ' of the donor file', cast({{ sql.row_id(ids, own, "work_rows") }} as varchar)),
    {{ own.row }}, {{ examples }}
)
{% else %}
{{ sql.example_ids(ids, own, "work_rows", examples) }}
{% endif %}
from {{ copy.work_rows(turn) }}
where {{ condition }}
{{ copy.first_found(turn) }}
