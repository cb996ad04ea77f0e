create temp table {{ table }} as
select
    replicate,
    'ImpRepWt_' || replicate as "column",
    {{ replicates.method | literal }} as method,
    [{{ sql.listed(replicates.coefficients) }}][replicate] as coefficient
from range(1, {{ replicates.count + 1 }}) as replicates (replicate)
