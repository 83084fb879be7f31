"""Known indices of the standard test systems, each with the run that should reproduce them."""

import functools
from dataclasses import dataclass

import coral_rs as coral
import polars as pl

LARGE = ("ieee300", "pegase1354", "pegase2869")


@dataclass
class Row:
    case: str
    options: dict
    lole_h: float | tuple  # a pair is a value and its standard error
    eens_mwh: float | tuple
    lolf: float | None = None
    published: str = ""

    @property
    def needs_shared(self):
        return self.case in LARGE

    @property
    def label(self):
        shown = {"load_scale": "load × {}", "load_uncertainty": "σ {:.0%}", "level": "{}"}
        shown |= {"method": "{}", "importance_sampling": "importance sampling"}
        words = [shown[key].format(value) for key, value in self.options.items() if key in shown]
        return ", ".join([self.case, *words])

    @property
    def expected(self):
        figures = {"lole_h": self.lole_h, "eens_mwh": self.eens_mwh, "lolf": self.lolf}
        return {
            index: figure if isinstance(figure, tuple) else (figure, 0.0)
            for index, figure in figures.items()
            if figure is not None
        }


@functools.cache
def case_named(name, shared=None):
    if name in LARGE:
        return coral.load_case(shared / "cases" / name)
    base, _, variant = name.partition(" ")
    case = coral.load_case(base)
    if variant == "peak":
        return case.replace(loads=case.loads.drop("profile"))
    if variant == "derated":
        for row in case.generators.filter(pl.col("unit_mw") >= 350).iter_rows(named=True):
            out, half = (0.076923, 0.076923) if row["unit_mw"] == 400 else (0.054687, 0.046875)
            figures = {"outage_rate": out, "derated_rate": half, "derated_mw": row["unit_mw"] / 2}
            case = case.update(row["name"], **figures)
    return case


def _at(level, samples, method=None, **more):
    return {"level": level, **({"method": method} if method else {}), **more, "samples": samples}


def _printed(lole_h, eens_mwh):
    """The reference is the published figure, whose rounding is far below the sampling error."""
    return lole_h, eens_mwh, None, f"{lole_h} h, {eens_mwh} MWh"


_G, _T, _C = "generation", "transmission", "composite"
_WALK, _INTERVAL, _YEARS = "pseudo-sequential", "pseudo-interval", "sequential"
_RARE = {"importance_sampling": True}
_RTS, _RBTS = (9.394175, 1176.298), (1.091560, 9.861351)
_RTS_COMPOSITE = (10.505, 0.006), (1299.3, 0.8)
_PRESTON = "9.39418 h, 1176 MWh"
# Published as LOLP (1.211 ± 0.034)e-3 and EPNS 0.1483 ± 0.0015 MW; here times 8,736 h.
_TINDEMANS = "10.58 ± 0.30 h, 1296 ± 13 MWh"

ROWS = [
    Row("rts79", _at(_G, 20_000_000), *_RTS, published=_PRESTON),
    Row("rts79", _at(_G, 20_000_000, _WALK), *_RTS, 1.913131),
    Row("rts79", _at(_G, 30_000, _YEARS), *_RTS, 1.913131),
    Row("rts79", _at(_G, 5_000_000, load_scale=1.1), 49.15401, 7326.63, None, "49.154 h, 7327 MWh"),
    Row("rts79", _at(_G, 200_000, load_scale=0.8, **_RARE), 0.0998571, 8.207835),
    Row("rts79", _at(_G, 200_000, load_scale=0.7, **_RARE), 0.00366727, 0.243820),
    Row("rts79", _at(_G, 20_000_000, load_uncertainty=0.02), *_printed(10.019641, 1271)),
    Row("rts79", _at(_G, 20_000_000, load_uncertainty=0.05), *_printed(13.552301, 1842)),
    Row("rts79 derated", _at(_G, 20_000_000), *_printed(5.665943, 651)),
    Row("rts79 derated", _at(_G, 30_000, _YEARS), *_printed(5.665943, 651)),
    Row("rts79", _at(_C, 10_000_000), *_RTS_COMPOSITE, published=_TINDEMANS),
    Row("rts79", _at(_C, 200_000, **_RARE), *_RTS_COMPOSITE),
    Row("rts79 peak", _at(_G, 150_000, _WALK), 738.8739, 128363.97, 19.10339),
    Row("rts79 peak", _at(_C, 300_000), (739.49, 0.04), (128433, 3)),
    Row("rbts", _at(_G, 60_000_000), *_RBTS),
    Row("rbts", _at(_G, 80_000_000, _WALK), *_RBTS, 0.218140),
    Row("rbts", _at(_T, 10_000_000), 9.979677, 122.7466),
    Row("rbts", _at(_C, 10_000_000), 11.085725, 132.6945),
    Row("rbts peak", _at(_G, 3_000_000, _WALK), 72.87228, 821.0000, 2.801024),
    Row("rbts peak", _at(_T, 10_000_000), 10.337284, 206.2014),
    Row("rbts peak", _at(_C, 3_000_000), 85.274766, 1048.393),
    Row("ieee300", _at(_C, 30_000), (202, 10), (10350, 1130)),
    Row("pegase1354", _at(_C, 5_000), (950, 28), (55400, 2500)),
    Row("pegase2869", _at(_C, 2_500), (1182, 48), (57100, 3200)),
    Row("one-battery", _at(_G, 1_000_000, _WALK), 438, 21900, 41.61879),
    Row("one-battery", _at(_G, 1_000_000, _INTERVAL), 293.7852, 14689.26, 27.91550),
    Row("one-battery", _at(_G, 3_000, _YEARS), 295.4305, 14750.32, 28.07185),
]
