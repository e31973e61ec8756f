"""A plan as plain data, which is what `rvspec plan` prints and the manifest stores."""

from contextlib import suppress
from typing import Any

import numpy as np

from rvspec.model.faults import Fault
from rvspec.model.law import Law
from rvspec.model.modifiers import peel
from rvspec.planner.plan import Plan


def entry(plan: Plan, with_moments: bool = False) -> dict[str, Any]:
    *modifiers, core = peel(plan.law)
    result = {
        "distribution": core.describe(),
        "modifiers": [modifier.describe() for modifier in reversed(modifiers)],
        "type": "text" if plan.law.labels else "int64" if plan.law.integer else "float64",
        "method": plan.method,
        "algorithm": plan.algorithm,
        "exact": plan.exact,
        "steps": [step._asdict() for step in plan.steps],
        "criteria": {
            "error": plan.error,
            "setup": plan.setup.work or "none",
            "uniforms": plan.uniforms,
            "trials": plan.setup.trials,
            "table_bytes": plan.setup.table_bytes,
            "cost_depends_on_parameters": plan.cost_varies,
        },
        "parts": [{"role": label, **entry(part)} for label, part in plan.parts.items()],
    }
    return result | _moments(plan.law) if with_moments else result


def _moments(law: Law) -> dict[str, float | str | None]:
    """JSON has no infinity, so that is a word. None is not known, or not defined."""
    moments = None
    if not law.varies and law.labels is None:
        with suppress(Fault):
            moments = law.moments()
    mean, variance = moments or (np.nan, np.nan)
    return {
        name: None if np.isnan(value) else str(float(value)) if np.isinf(value) else float(value)
        for name, value in (("mean", mean), ("sd", np.sqrt(variance)))
    }
