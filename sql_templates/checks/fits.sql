select {{ sql.fits(value, type) }}
