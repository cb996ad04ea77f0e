select distinct {{ name }} from {{ table }} order by 1 limit {{ most }}
