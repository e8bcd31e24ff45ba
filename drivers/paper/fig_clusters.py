"""The clusters of the expansion for SrCu2(BO3)2: one of each class, with its coefficient."""

from common import Study

import parallel_eff as pe

study = Study(__doc__, max_spins=14)
result = study.run("scbo", Jp=0.62, h=0.005)
print(f"{len(result.clusters)} classes through {result.max_spins} spins")
study.save(pe.plot_clusters(result), "clusters")
