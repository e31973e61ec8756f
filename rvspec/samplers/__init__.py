"""How a plan draws. Each module registers its algorithms with `job` when it is imported."""

from rvspec.samplers import (  # noqa: F401
    alias,
    beta,
    binomial,
    closed_form,
    composition,
    convolution,
    density,
    empirical,
    gamma,
    hypergeometric,
    normal,
    order_statistic,
    poisson,
    recurrence,
    search,
    solving,
    transform,
    von_mises,
    zipf,
)
