select {{ "greatest(clusters - 1, 1)" if single == "centre" else "(clusters - 1)" }} / clusters from design_clusters order by psu
