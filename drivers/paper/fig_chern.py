"""Chern numbers of SrCu2(BO3)2 against h, with all hoppings and cut at third neighbours."""

from common import FIELDS, THIRD_NEIGHBOURS, Study, draw_chern, panels

study = Study(__doc__, max_spins=14)
figure, grid = panels(4, 1, height=1.45, sharex=True)
for (whole, cut), Jp, stride in zip(grid.reshape(2, 2), (0.3, 0.62), (2, 1), strict=True):
    fields = study.scan(*FIELDS)[1::stride]
    results = [study.run("scbo", Jp=Jp, h=h) for h in fields]
    draw_chern(whole, fields, results, f"Jp = {Jp}, all hoppings")
    results = [result.truncated(THIRD_NEIGHBOURS) for result in results]
    draw_chern(cut, fields, results, f"Jp = {Jp}, to third neighbours")

grid[-1].set_xlabel("h")
figure.suptitle(f"Chern numbers at {study.max_spins} spins; hatched: unresolved", fontsize=10)
study.save(figure, "chern")
