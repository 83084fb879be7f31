"""The flags that commands which simulate have in common."""

from typing import Annotated, Any

import typer

from coral_rs.errors import InputError
from coral_rs.system.options import Fails, Level, Method, Network, StorageMode

_MODEL, _SAMPLING = "What to study", "Sampling"


def _option(panel: str, help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False
    )


MethodFlag = Annotated[Method | None, _option(_MODEL, "Default: non-sequential.")]
LevelFlag = Annotated[
    Level | None, _option(_MODEL, "Default: composite if the case has a network, else generation.")
]
NetworkFlag = Annotated[Network | None, _option(_MODEL, "DC flow (the default), or areas.")]
FailsFlag = Annotated[Fails | None, _option(_MODEL, "What may fail, in place of the level's rule.")]
ContingenciesFlag = Annotated[
    str | None, _option(_MODEL, "Only these circuits and links may fail.", metavar="NAME,NAME")
]
StagesFlag = Annotated[str | None, _option(_MODEL, "Only these stages.", metavar="1,3-6")]
BlocksFlag = Annotated[str | None, _option(_MODEL, "Only these load blocks.", metavar="1,2")]
LoadScaleFlag = Annotated[float | None, _option(_MODEL, "Multiply every load.", metavar="X")]
UncertaintyFlag = Annotated[
    float | None, _option(_MODEL, "σ of the load forecast; 0.02 is 2 %.", metavar="SIGMA")
]
StorageModeFlag = Annotated[
    StorageMode | None,
    _option(_MODEL, "Storage, where the method does not dispatch it. Default: fixed."),
]
NoHydroLimitsFlag = Annotated[
    bool, _option(_MODEL, "Give hydro plants their installed capacity.", "--no-hydro-limits")
]
MaxWindowFlag = Annotated[
    float | None,
    _option(_MODEL, "The longest failure window followed. Default: 1000.", metavar="H"),
]
RoundingFlag = Annotated[
    float | None, _option(_MODEL, "The exact method's capacity step.", metavar="MW")
]
SamplesFlag = Annotated[
    str | None, _option(_SAMPLING, "Samples in all; for sequential, passes.", metavar="N")
]
PerStageFlag = Annotated[str | None, _option(_SAMPLING, "Samples for each stage.", metavar="N")]
CovFlag = Annotated[
    float | None,
    _option(
        _SAMPLING, "Run until the error of EENS is this share of it. Default: 0.01.", metavar="X"
    ),
]
MaxSamplesFlag = Annotated[str | None, _option(_SAMPLING, "The cap for --cov.", metavar="N")]
ImportanceFlag = Annotated[
    bool, _option(_SAMPLING, "Draw failures more often, and weight them.", "--importance-sampling")
]
SeedFlag = Annotated[int | None, _option(_SAMPLING, "Default: 0.", metavar="N")]
WorkersFlag = Annotated[int | None, _option(_SAMPLING, "Default: all cores.", metavar="N")]
NoScreeningFlag = Annotated[
    bool, _option(_SAMPLING, "Send every state to HiGHS, as a slow check.", "--no-screening")
]

_OPTIONS = (
    *("method", "level", "network", "fails", "load_scale", "load_uncertainty", "storage_mode"),
    *("max_window_h", "rounding_mw", "cov", "seed"),
)


def option_keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """The library's keywords for those of a command's flags that were given."""
    given = {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
    keywords = {name: given[name] for name in (*_OPTIONS, "importance_sampling") if name in given}
    for name in given.keys() & {"samples", "samples_per_stage", "max_samples"}:
        keywords[name] = _count(name, given[name])
    for name in given.keys() & {"stages", "blocks"}:
        keywords[name] = _numbers(name, given[name])
    for name in given.keys() & {"no_hydro_limits", "no_screening"}:
        keywords[name.removeprefix("no_")] = False
    if "contingencies" in given:
        keywords["contingencies"] = names(given["contingencies"])
    return keywords


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _count(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        flag = name.replace("_", "-")
        raise InputError(f"--{flag} takes a number such as 50000 or 1e6, not '{text}'") from None


def _numbers(name: str, text: str) -> list[int]:
    numbers: list[int] = []
    for part in names(text):
        ends = part.split("-")
        if len(ends) > 2 or not all(end.strip().isdecimal() and len(end) < 7 for end in ends):
            raise InputError(f"--{name} takes numbers and ranges such as 1,3-6, not '{text}'")
        if not (span := range(int(ends[0]), int(ends[-1]) + 1)):
            raise InputError(f"--{name} has the range {part}, which ends before it starts")
        numbers += span
    return numbers
