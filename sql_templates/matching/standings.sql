{% import "matching/covariate_macros.sql" as covariate %}
select {{ covariate.counts(own, covariates) }}
from {{ covariate.drafted(run, "role is not null") }}
