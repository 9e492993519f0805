"""The report of a simulation: field and well curves, maps, and the mass balance."""

from typing import Any

import numpy as np

from hpcinv.io.hdf5 import unescape_name
from hpcinv.report.build import FinishedRun
from hpcinv.report.images import maps
from hpcinv.report.page import Page

_FIELD = {
    "FOPR": "oil production",
    "FWPR": "water production",
    "FGPR": "gas production",
    "FWIR": "water injection",
    "FGIR": "gas injection",
    "FPR": "average pressure",
}
_WELL = {"WBHP": "bottom-hole pressure", "WWCT": "water cut", "WGOR": "gas-oil ratio"}
_WELL |= {"WOPR": "oil production", "WWIR": "water injection", "WGIR": "gas injection"}
_CELLS = {"pressure": "Pressure", "sw": "Water saturation", "sg": "Gas saturation"}
_MOST_LABELS = 8
_VOLUMES = ("initial", "injected", "influx", "produced", "final")


def draw(page: Page, run: FinishedRun) -> None:
    counts = (
        "active_cells",
        "time_steps",
        "time_step_cuts",
        "newton_iterations",
        "gmres_iterations",
    )
    page.facts({name.replace("_", " "): run.metrics[name] for name in counts})
    page.section("Field")
    _curves(page, run, _FIELD, "The whole field, at every time step.")
    page.section("Wells")
    _curves(page, run, _WELL, "Each well, while it is open. summary.csv has the numbers.")
    page.section("Cells")
    days = run.result["time"][[0, -1]]
    for name, title in _CELLS.items():
        cells = run.result[f"cells/{name}"]
        fields = {f"day {day:g}": cells[step] for day, step in zip(days, (0, -1), strict=True)}
        if any(np.nanmax(values) > 0.0 for values in fields.values()):
            maps(page, f"{title} at the start and at the end.", fields, _units(cells))
    page.section("Mass balance", "Surface volumes. The error is a share of the largest of them.")
    rows = [
        [f"{name} ({row['units']})", *(row[key] for key in _VOLUMES), row["relative_error"]]
        for name, row in run.metrics["mass_balance"].items()
    ]
    page.table(["component", *_VOLUMES, "error"], rows)


def _curves(page: Page, run: FinishedRun, titles: dict[str, str], caption: str) -> None:
    summary = run.result["summary"]
    families: dict[str, dict[str, Any]] = {mnemonic: {} for mnemonic in titles}
    for name, series in summary.items():
        mnemonic, _, well = unescape_name(name).partition(":")
        if mnemonic in titles and series[...].any():
            families[mnemonic][well] = series
    families = {mnemonic: found for mnemonic, found in families.items() if found}
    if not families:
        return
    wells = sorted({well for found in families.values() for well in found})
    time, columns = summary["time"][...], min(len(families), 3)
    with page.figure(caption, -(-len(families) // columns), columns, 2.7) as panels:
        for axes, (mnemonic, found) in zip(panels, families.items(), strict=False):
            for well, series in found.items():
                values = np.where((series[...] == 0.0) & bool(well), np.nan, series[...])
                axes.plot(time, values, label=well, color=f"C{wells.index(well)}")
            axes.set(title=titles[mnemonic], xlabel="days", ylabel=_units(series))
            if mnemonic[0] == "W" and len(wells) <= _MOST_LABELS:
                axes.legend(fontsize=7)


def _units(dataset: Any) -> str:
    return "" if dataset.attrs["units"] == "1" else dataset.attrs["units"]
