select count(*) > 0 from {{ table }} where {{ value }} is not null and {{ sql.fits(value, type) }} is not true
