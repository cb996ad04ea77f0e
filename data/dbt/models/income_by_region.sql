select region, sum(weight * income) / sum(weight) as mean_income, avg(income_imp) as share_imputed
from {{ ref('households_imputed') }}
group by region
