select count(*) from work_holes where repeat > 0
