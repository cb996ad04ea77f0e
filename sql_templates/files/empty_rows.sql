select count(*) from {{ table }} where {{ sql.is_empty_row(names) }}
