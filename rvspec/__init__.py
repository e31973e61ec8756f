"""Random variates from a YAML spec. Only the names here are public; the subpackages are private."""

from rvspec.api.startup import collector_paused

with collector_paused():
    from rvspec.api.checking import Check, check
    from rvspec.api.data import Dataset, Table
    from rvspec.api.distribution import Distribution, distribution
    from rvspec.api.fitting import Fit, fit
    from rvspec.api.plan import Plan
    from rvspec.api.reproduction import Reproduction, Verdict, reproduce
    from rvspec.api.spec import Spec, from_dict, load, loads
    from rvspec.spec.problems import Problem, SpecError, SpecWarning
    from rvspec.version import __version__

del collector_paused

__all__ = [
    "Check",
    "Dataset",
    "Distribution",
    "Fit",
    "Plan",
    "Problem",
    "Reproduction",
    "Spec",
    "SpecError",
    "SpecWarning",
    "Table",
    "Verdict",
    "__version__",
    "check",
    "distribution",
    "fit",
    "from_dict",
    "load",
    "loads",
    "reproduce",
]
