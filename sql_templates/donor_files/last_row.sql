select max({{ own.row }}) from {{ frame.table }}
