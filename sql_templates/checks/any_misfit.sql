select count(*) > 0 from {{ table }} where {{ sql.is_misfit(value, column.type) }}
