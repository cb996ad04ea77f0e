select (clusters - 1) / clusters from design_clusters order by psu
