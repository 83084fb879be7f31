"""The synthetic series of the `hydro-wind` case: a year of monthly stages in five scenarios."""

from typing import Any

import numpy as np

from coral_rs.tables.table import Array

_DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_WETNESS = np.array([1.0, 0.85, 0.7, 0.55, 0.35])[:, None]  # by scenario
_PEAK, _DAY, _NIGHT = 1, 2, 3
_BLOCK_OF_HOUR = [_NIGHT] * 7 + [_DAY] * 11 + [_PEAK] * 4 + [_NIGHT] * 2
_DEMAND_OF_HOUR = (
    *(66, 62, 60, 59, 60, 63, 70, 79, 84, 86, 87, 87),
    *(86, 85, 84, 84, 86, 90, 97, 100, 98, 92, 81, 72),
)
_DEMAND_OF_WEEKDAY = (1, 1, 1, 0.98, 0.9, 0.85, 0.99)  # 2030 starts on a Tuesday
# The battery's energy over its power is 4 h, and each way it keeps 95 %.
_BATTERY_OF_HOUR = np.array([0] + [-0.8] * 4 + [0] * 13 + [0.722] * 4 + [0] * 2)


def hydro_wind_series() -> dict[str, Any]:
    stage = np.arange(1, 13).repeat(np.multiply(_DAYS_IN_MONTH, 24))
    hour = np.arange(len(stage))
    winter = np.cos(2 * np.pi * (hour / len(hour) - 0.04))
    # NumPy promises never to change this generator's stream.
    random = np.random.RandomState(2030)
    demand = np.take(_DEMAND_OF_HOUR, hour % 24) * np.take(_DEMAND_OF_WEEKDAY, hour // 24 % 7)
    demand *= (0.92 + 0.08 * winter) * (1 + 0.02 * _weather(random, len(hour), 48))
    speed = np.array([_weather(random, len(hour), 20) for _ in _WETNESS])
    wind = 1 / (1 + np.exp(0.9 - 0.4 * winter - 1.6 * speed))
    gain = -_BATTERY_OF_HOUR * np.where(_BATTERY_OF_HOUR < 0, 0.95, 1 / 0.95) / 4
    hourly = {
        "demand": demand / demand.max(),
        "wind": wind,
        "battery_injection": _BATTERY_OF_HOUR[hour % 24],
        "battery_stored": (0.2 + np.cumsum(gain) - gain)[hour % 24],
    }
    months = np.arange(12)
    thaw = np.cos(2 * np.pi * (months - 4.5) / 12)
    volume = _WETNESS * (0.72 + 0.26 * np.cos(2 * np.pi * (months - 6.5) / 12))
    weir = (_WETNESS * (0.62 + 0.28 * thaw)).repeat(3, axis=1) * np.tile([1.1, 1.0, 0.9], 12)
    return {
        "calendar": {"hour": hour + 1, "stage": stage, "block": np.take(_BLOCK_OF_HOUR, hour % 24)},
        "profiles": {name: values.round(4) for name, values in hourly.items()},
        "block_profiles": {
            "dc_limit": np.tile([1, 0.9, 0.7], 12),
            "weir_generation": weir.round(3),
        },
        "stage_profiles": {"reservoir_volume": volume.round(3)},
    }


def _weather(random: np.random.RandomState, hours: int, memory_h: int) -> Array:
    """Noise of unit variance that forgets its past over `memory_h`."""
    kernel = np.exp(-np.arange(6 * memory_h) / memory_h)
    noise = random.standard_normal(hours + len(kernel) - 1)
    return np.convolve(noise, kernel / np.linalg.norm(kernel), "valid")
