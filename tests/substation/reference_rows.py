"""The built-in example's variants, with the whole scenario problem's answers for them."""

TWO_PROVIDERS = {
    "cables": None,
    "backup": None,
    "dsr.count": 2,
    "dsr.max_total_mw": 50,
    "dsr.use_fee": 0,
}
INDEPENDENT = {"transformers.common_mode": None, "dsr.common_mode": None}


def floods(years, dsr_events):
    frequencies = {"transformers.common_mode.per_year": 1 / years}
    return TWO_PROVIDERS | frequencies | {"dsr.common_mode.per_year": dsr_events}


def limit(mw, tail):
    return {"risk.cvar_limit_mw": mw, "risk.tail": tail}


# changes, transformer MW, DSR MW, cables, total cost, EENS
ROWS = [
    (TWO_PROVIDERS | INDEPENDENT, 48.88, 0, 0, 300_819.9, 6.8204),
    (floods(50, 1), 40.36, 19.26, 0, 959_640.3, 6.7398),
    (floods(50, 26), 42.76, 19.10, 0, 1_000_160.0, 8.1493),
    (floods(50, 52), 43.92, 18.94, 0, 1_039_441.4, 9.5837),
    (floods(30, 1), 40.36, 21.38, 0, 1_061_802.3, 7.6690),
    (floods(30, 52), 43.92, 21.24, 0, 1_190_623.9, 11.9367),
    (floods(10, 1), 40.36, 25, 0, 1_380_714.5, 14.0713),
    (floods(10, 52), 43.92, 25, 0, 1_752_406.2, 26.2711),
    (floods(50, 1) | limit(10, 5.8e-5), 41.04, 20.296, 0, 963_976.7, 5.6385),
    ({}, 34.52, 3.333, 2, 853_027.2, 14.0527),
    ({"transformers.count": 3}, 23.013, 3.333, 2, 855_530.8, 13.8397),
    (INDEPENDENT, 34.16, 0, 1, 253_264.4, 3.0557),
    (INDEPENDENT | limit(30, 5e-7), 33.112, 0.504, 1, 267_278.9, 2.6940),
    (INDEPENDENT | limit(26, 5e-7), 34.52, 0, 2, 272_318.0, 0.7632),
]
