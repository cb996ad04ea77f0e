{# How the reported values of a column go with the weight within classes, in the first imputation: as a test statistic, and as
   the bias of a draw that ignores this, in standard errors. A category is judged by its commonest level. #}
with known as (
    select
        {{ sql.as_number(column.as_expression()) if column.is_number else column.sql }} as value,
        {{ own.weight }} as weight,
        {{ column.when.filled }} as is_imputed,
        hash(1{% for class in classes %}, {{ class.sql }}{% endfor %}) as class
    from {{ frame.first_rows }}
    where {{ column.sql }} is not null and not {{ column.when.skipped }} and {{ own.weight }} > 0
),
reported as (
    select weight, class, {{ "value" if column.is_number else "cast(value = (select mode(value order by value) from known) as double)" }} as y
    from known
    where not is_imputed
),
products as (
    select weight, y, (weight - avg(weight) over classes) * (y - avg(y) over classes) as product
    from reported
    window classes as (partition by class)
)
select
    abs(sum(product)) / nullif(sqrt(sum(product * product)), 0),
    abs(sum(product)) / nullif(sqrt(sum(weight * weight) * greatest(0, avg(y * y) - pow(avg(y), 2))), 0) * (select avg(cast(is_imputed as double)) from known)
from products
