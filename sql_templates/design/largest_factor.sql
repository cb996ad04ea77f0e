select max(list_max(factors)) from design_factors
