select count(*), count(*) filter ({{ sql.is_empty_row(names) }}) from {{ table }}
