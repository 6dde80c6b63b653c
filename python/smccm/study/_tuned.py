# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines' constants, by algorithm and bound, as benchmarks/tune_baselines.py prints them."""

from typing import Any

TUNED: dict[tuple[str, str | None], dict[str, Any]] = {
    ("ccm-rls", None): {"forgetting": 0.999, "channel_method": "power"},
    ("cmv-rls", None): {"forgetting": 1.0, "channel_method": "power"},
    ("rake", None): {"forgetting": 1.0, "channel_method": "power"},
    ("ccm-sg", None): {"step_size": 0.2, "forgetting": 0.99, "channel_method": "power"},
    ("cmv-sg", None): {"step_size": 0.04, "forgetting": 0.99, "channel_method": "power"},
    ("sm-cmv-rls", None): {"gamma": 0.9, "channel_method": "inverse"},
    ("sm-cmv-sg", None): {"gamma": 1.0, "channel_method": "power"},
    ("sm-cmv-rls", "pdb"): {"alpha": 0.001, "channel_method": "inverse"},
    ("sm-cmv-sg", "pdb"): {"alpha": 0.001, "channel_method": "power"},
    ("sm-cmv-rls", "pidb"): {"alpha": 0.001, "tau": 3e-05, "channel_method": "inverse"},
    ("sm-cmv-sg", "pidb"): {"alpha": 0.001, "tau": 3e-05, "channel_method": "power"},
    ("beacon", None): {"alpha": 2, "tau": 0.0003},
}

# For the variant that the figures draw beside the paper's own constants.
RETUNED_PIDB: dict[str, dict[str, Any]] = {
    "rls": {"alpha": 8, "tau": 3e-05},
    "sg": {"alpha": 0.5, "tau": 0.03},
}
