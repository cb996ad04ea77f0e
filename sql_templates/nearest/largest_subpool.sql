select coalesce(max(points), 1) from (select count(*) as points from step_points group by subpool)
