"""Small seeded studies of every shape."""

import numpy as np


def random_study(seed, *, reliable=False, dear=True):
    """`reliable` gives real outage rates, whose thin tails only a direct evaluation can check."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def outages(common_mode=False):
        figures = {"failures_per_year": between(0.05, 2) if reliable else between(2, 20)}
        figures["mttr_h"] = between(50, 300)
        if common_mode and rng.random() < 0.6:
            figures["common_mode"] = {
                "per_year": between(0.001, 0.1) if reliable else between(0.3, 3),
                "duration_h": between(10, 200),
                "all_fail_share": float(rng.choice([0, 0.3, 1])),
            }
        return figures

    voll = between(3000, 30000) if reliable else between(30, 1000)

    def fee():
        return voll * float(rng.choice([0, 0.01, 0.3, 1, 1.3, 2, 9] if dear else [0, 0.01, 0.3]))

    study = {
        "demand": rng.uniform(5, 50, 40 if reliable else rng.integers(1, 7)).round(1).tolist(),
        "voll": voll,
        "transformers": {
            "count": int(rng.integers(1, 5)),
            "fixed_cost": between(1000, 20000),
            "cost_per_mw": between(300, 8000),
            **outages(common_mode=True),
        },
        "cables": [
            {
                "capacity_mw": float(rng.choice([3, 5, 10, 10, 17.5])),
                "length_km": float(rng.choice([1, 4])),
                "cost_per_mw_km": float(rng.choice([500, 2200])),
                **outages(),
            }
            for _ in range(rng.integers(0, 4))
        ],
    }
    if rng.random() < 0.8:
        study["dsr"] = {
            "count": int(rng.integers(1, 5)),
            "max_total_mw": between(3, 60),
            "availability_fee": between(0.05, 3),
            "use_fee": fee(),
            **outages(common_mode=True),
        }
    if rng.random() < 0.7:
        study["backup"] = {"max_mw": between(1, 20), "use_fee": fee(), **outages()}
    study["risk"] = {"tail": between(1e-8, 1e-4) if reliable else between(1e-3, 0.2)}
    return study


def with_risk(study, **keys):
    return study | {"risk": study["risk"] | keys}
