"""SrCu2(BO3)2 at Jp = 0.62 past the paper's 14 spins, with the resonance filter.

Draws the bands at h = 0.01 for three orders, and the Chern numbers against h at --max-spins.
Runs under mpirun, and resumes from its store.
"""

from common import PATH, Study, chern_text, draw_chern, panels

import parallel_eff as pe

study = Study(__doc__, max_spins=16, smoothing="auto", band_spins=[16, 18, 20])

results = [study.run("scbo", spins, Jp=0.62, h=0.01) for spins in study.options.band_spins]
if study.leads:
    figure, grid = panels(1, len(results), height=3.8, sharey=True, squeeze=False)
    points = results[0].crystal.points
    for axes, result in zip(grid.flat, results, strict=True):
        pe.plot_bands(result, axes, PATH)
        label = f"{result.max_spins} spins: C = {chern_text(result.chern())}"
        axes.set_title(label, fontsize=10)
        axes.label_outer()
        print(label, *result.warnings, sep="\n  warning: ")
        for name, k in points.items():
            error = result.band_errors([k]).max()
            print(f"  {name}: {result.bands([k])[0].round(4)}, errors up to {error:.4f}")
    figure.suptitle(f"Jp = 0.62, h = 0.01, {results[0].rule}; ?: unresolved", fontsize=10)
    study.save(figure, "beyond_bands")

fields = study.scan(0, 0.03, 13)[1:]
results = [study.run("scbo", Jp=0.62, h=h) for h in fields]
if study.leads:
    figure, axes = panels(1, 1, height=2.2)
    draw_chern(axes, fields, results, f"{results[0].max_spins} spins, {results[0].rule}")
    axes.set_xlabel("h (hatched: unresolved)")
    study.save(figure, "beyond_chern")
