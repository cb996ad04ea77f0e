select sampled from design_clusters inner join design_strata using (stratum) order by psu
