"""Valid specs composed at random, in which features meet that no one would think to combine."""

import random

import rvspec

# In each, P stands for a number between 0 and 1: a constant, a swept parameter, or a function of another column.
LEAVES = [
    "normal: {mean: P, sd: 2}",
    "normal: {mean: 1, sd: 1 + P}, algorithm: polar",
    "exponential: {mean: 1 + P}",
    "gamma: {shape: 0.3 + 3 * P, scale: 1}",
    "beta: {alpha: 0.5 + P, beta: 2}, scale: 4",
    "chi_square: {df: 5}",
    "student_t: {df: 3 + P}",
    "poisson: {mean: 1 + 20 * P^2}",
    "binomial: {n: 60, p: 0.01 + 0.9 * P^3}",
    "negative_binomial: {n: 2, p: 0.2 + P / 2}",
    "discrete: {values: [0.1, 0.7, 2.5], weights: [1, 2, P]}",
    "empirical: {data: [1, 2, 2, 3.5], smooth: kernel}",
    "histogram: {edges: [0, 1, 2, 4], counts: [1, P, 2]}",
    "custom: {pdf: x + P, support: [0, 2]}",
    "formula: P + 2 * z, where: {z: {uniform: {min: 0, max: 1}}}",
]
MODIFIERS = ["truncate: {min: 0.5}", "clip: {max: 3}", "round: 1", "round: 0", "shift: P"]
JOINT = [
    "multivariate_normal: {mean: [P, 0], sd: [1, 2], correlation: P}",
    "dirichlet: {alpha: [0.5 + P, 2]}",
    "multinomial: {n: 30, probabilities: [P / 2, 1 - P / 2]}",
    "sorted_sample: {n: 2, of: {exponential: {mean: 1 + P}}}",
]
PROCESSES = [
    "poisson: {rate: 1 + P}, until: 3",
    "poisson: {rate: 1 + P * sin(t), max_rate: 2}, until: 3",
    "renewal: {gap: {gamma: {shape: 1.5 + P, scale: 1}}}, events: 3",
    "hawkes: {baseline: 1, jump: P / 2, decay: 1}, until: 2",
    "ctmc: {rates: {up: {down: 1 + P}, down: {up: 2}}, start: up}, until: 2",
    "markov_chain: {transitions: [[P, 1 - P], [0.5, 0.5]]}, steps: 3",
    "arma: {ar: [P / 2], ma: [0.4]}, steps: 4",
    "ornstein_uhlenbeck: {mean: 0, reversion: 1 + P, volatility: 1}, steps: 3, dt: 0.5",
]
COPULAS = ["latent: 0.5", "copula: t, df: 4, latent: -0.3", "copula: clayton, theta: 2", "copula: frank, theta: 3"]
EXPERIMENTS = [
    "",
    "replications: 2",
    "sweep: {p: [0.2, 0.7]}",
    "replications: 2, sweep: {p: [0.2, 0.7]}, common_random_numbers: false",
    "replications: 2, sweep: {p: [0.2, 0.7]}, sampling: antithetic, across: replications",
]
UNITS = 23


class Composer:
    def __init__(self, seed):
        self.chance = random.Random(seed)

    def filled(self, text, columns):
        first, *rest = text.split("P")
        number = self.chance.choice(["0.4", "p", *(f"(0.05 + 0.9 * logistic({name}))" for name in columns)])
        return number.join([first, *rest])

    def law(self, columns, depth):
        def part():
            return self.law(columns, depth - 1)

        forms = [
            lambda: self.filled(self.chance.choice(LEAVES), columns),
            lambda: f"mixture: [{{weight: 1, {part()}}}, {{weight: {self.filled('P', columns)}, {part()}}}]",
            lambda: f"convolution: [{{{part()}}}, {{{part()}}}]",
            lambda: f"convolution: {{count: {{poisson: {{mean: 2}}}}, of: {{{part()}}}}}",
            lambda: f"order_statistic: {{k: 2, n: 3, of: {{{part()}}}}}",
            lambda: f"switch: {{by: row % 2, cases: {{0: {{{part()}}}}}, default: {{{part()}}}}}",
        ]
        text = self.chance.choices(forms, [5, *[depth] * 5])[0]()
        return f"{text}, {self.filled(self.chance.choice(MODIFIERS), columns)}" if self.chance.random() < 0.35 else text

    def table(self, size, inherited, in_groups):
        names, columns, keys = list(inherited), {}, [size]
        if size.startswith("paths"):
            keys.append(f"process: {{{self.filled(self.chance.choice(PROCESSES), inherited)}}}")
        for name in "abc":
            extras = ["", "", ", missing: 0.2", ", cumulative: true" * in_groups]
            columns[name] = self.law(names, depth=1) + self.chance.choice(extras)
            names.append(name)
        if self.chance.random() < 0.3:
            columns["j"] = self.filled(self.chance.choice(JOINT), names)
        if self.chance.random() < 0.3:
            keys.append(f"correlate: [{{columns: [a, b], {self.chance.choice(COPULAS)}}}]")
        return keys, columns

    def tables(self):
        unit = self.chance.choice(["rows", "rows", "paths"])
        tables = {"top": self.table(f"{unit}: {UNITS}", [], unit == "paths")}
        if self.chance.random() < 0.5:
            keys, columns = self.table(self.chance.choice(["rows: 1 + (top.a > 1)", "paths: 2"]), ["top.a"], True)
            tables["child"] = (["for_each: top", *keys], columns)
        return tables


def text_of(tables, experiment):
    lines = ["rvspec: 1", "seed: 7", "parameters: {p: 0.5}", *[f"experiment: {{{experiment}}}"] * bool(experiment)]
    lines.append("tables:")
    for name, (keys, columns) in tables.items():
        lines += [f"  {name}:", *(f"    {key}" for key in keys), "    columns:"]
        lines += [f"      {column}: {{{law}}}" for column, law in columns.items()]
    return "\n".join(lines)


def compose(seed):
    """The tables and experiment of a spec. It tries again only where something must be inverted, but cannot be."""
    composer = Composer(seed)
    while True:
        tables, experiment = composer.tables(), composer.chance.choice(EXPERIMENTS)
        try:
            rvspec.loads(text_of(tables, experiment))
        except rvspec.SpecError as error:
            assert {problem.code for problem in error.problems if problem.severity == "error"} == {"infeasible"}, error
        else:
            return tables, experiment
