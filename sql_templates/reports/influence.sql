{# In the first implicate. A fraction stands for many donors. A donor counts by the weight of its recipients, and for an amount by what they got too. #}
create temp table {{ table }} as
with weights as (
    select {{ sql.row_id(scope.ids, scope.own, "work_rows") }} as recipient, fsum({{ scope.own.weight }}) as weight
    from work_rows
{% if implicates > 1 %}
    where {{ scope.own.imputation }} = 1
{% endif %}
    group by all
),
given as (
    select
        "column", donor, {{ "donor_input, " if scope.donor_files }}count(distinct recipient) as recipients,
        {{ sql.rounded("fsum(weight * coalesce(fraction, 1))") }} as weight_given,
        {{ sql.rounded("fsum(weight * coalesce(fraction, 1) * try_cast(value as double))") }} as total_given
    from report_donors
    inner join weights using (recipient)
    where donor is not null and implicate = 1 and how not in ('member', 'fraction')
    group by all
)
select given.* replace (if(total_after is null, null, total_given) as total_given),
    round(100 * if(total_after is null, weight_given / nullif(weight_after, 0), abs(total_given / nullif(total_after, 0))), 3) as percent
from given
inner join (select * from report_totals_all where value is null) using ("column")
qualify row_number() over (partition by "column" order by percent desc, donor) <= {{ most }}
order by percent desc, "column", donor
