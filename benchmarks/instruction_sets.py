"""On an x86 processor: which vectors the hot kernels use, and the headline set with AVX-512 and then AVX2 off."""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from functools import partial

from families import BY_ROW, HEADLINE, by_row_spec, rng
from scipy.stats import gmean
from timing import VALUES, best_seconds, print_table

import rvspec

PROCESSORS = {
    "This one": {},
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""},
    "SSE2": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
}
HOT_KERNELS = {
    "rvspec.uniforms.philox": ("_fill_run", "_fill_rows", "_fill_pairs"),
    "rvspec.samplers.formula": ("_run",),
    "rvspec.samplers.normal": ("_box_muller",),
    "rvspec.samplers.gamma": ("_squeeze", "_marsaglia_tsang", "_lower_shape"),
    "rvspec.samplers.poisson": ("_ptrs",),
    "rvspec.samplers.binomial": ("_btrs",),
    "rvspec.samplers.recurrence": ("_walk",),
}


def widest_vectors(kernel: object) -> int:
    """In bits, of packed arithmetic, in the worst of its compiled versions."""

    def widest(assembly: str) -> int:
        found = re.findall(r"(?:mul|add|sub|fmadd\d+)(?:pd|udq)\s[^\n]*%([xyz])mm", assembly)
        return max(({"x": 128, "y": 256, "z": 512}[letter] for letter in found), default=0)

    return min(map(widest, kernel.inspect_asm().values()))


def measure() -> dict[str, object]:
    digest, ratios = hashlib.sha256(), {}
    for name, (definition, function, arguments) in HEADLINE.items():
        sample = partial(rvspec.distribution(definition).sample, VALUES, seed=1, workers=1)
        digest.update(sample())
        mine, theirs = best_seconds(sample, partial(getattr(rng, function), *arguments, VALUES), rounds=4)
        ratios[name] = theirs / mine
    for law in BY_ROW:
        digest.update(by_row_spec(law).generate(rows=100_000, seed=1)["data"]["x"].astype(str))
    widths = {
        name: widest_vectors(getattr(sys.modules[module], name))
        for module, names in HOT_KERNELS.items()
        for name in names
    }
    return {"digest": digest.hexdigest()[:12], "ratios": ratios, "widths": widths}


def measure_as(processor: dict[str, str]) -> dict:
    with tempfile.TemporaryDirectory() as empty:  # Numba keeps no assembly of what it loads from its cache
        environment = os.environ | processor | {"RVSPEC_CACHE": empty}
        return json.loads(subprocess.check_output([sys.executable, __file__, "measure"], env=environment))


if __name__ == "__main__" and sys.argv[1:]:
    print(json.dumps(measure()))
elif __name__ == "__main__":
    results = list(map(measure_as, PROCESSORS.values()))
    rows = [[name, *(result["ratios"][name] for result in results)] for name in HEADLINE]
    rows.append(["**Geometric mean**", *(gmean(list(result["ratios"].values())) for result in results)])
    rows.append(["Hash of the values", *(result["digest"] for result in results)])
    print_table(["One worker against NumPy", *PROCESSORS], rows)
    widths = ([f"`{name}`", *(result["widths"][name] for result in results)] for name in results[0]["widths"])
    print_table(["Widest vectors, bits", *PROCESSORS], widths)
    sys.exit(len({result["digest"] for result in results}) > 1)
