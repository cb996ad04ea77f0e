{% import "matching/covariate_macros.sql" as covariate %}
select {{ covariate.counts(own, covariates) }}
from {{ covariate.drafted(turn, "role is not null") }}
