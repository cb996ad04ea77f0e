{% set first, last = batch.numbers[0], batch.numbers[-1] %}
{% if batch.are_several %}
-- Implicates {{ first }} to {{ last }} are imputed together. Each has a copy of the rows, and no class mixes two copies.
create or replace temp table work_rows as
select work_start.*, cast(imputations.number as integer) as {{ own.imputation }}
from work_start
cross join range({{ first }}, {{ last + 1 }}) as imputations (number)
order by imputations.number, {{ own.row }}
{%- else %}
-- The rows of implicate {{ first }}.
create or replace temp table work_rows as
select *, {{ first }} as {{ own.imputation }} from work_start
{%- endif %}
{% if is_last %};

drop table work_start
{% endif %}
