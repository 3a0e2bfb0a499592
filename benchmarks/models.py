"""Time `solve`, `mean`, `tail` and `quantile` on seeded random models, each in a process of its own."""

import argparse
import compileall
import importlib.util
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

LIMITS = {"solve": 4, "mean": 8, "tail": 8, "quantile": 8}  # seconds
PATIENCE = 40


def number(x):
    return f"{x:.3g}"


def law(rng, mean, folder=None):
    """A law with about this mean. With a folder, it may be a data file that is written there."""
    m, pick = number(mean), rng.choice
    options = [
        f"Exponential(1/{m})",
        f"Deterministic({m})",
        f"Uniform({m}*{pick([0, 0.5, 0.9])}, {m}*{pick([1.1, 2])})",
        f"Erlang({(k := pick([2, 3, 20, 100]))}, {k}/{m})",
        f"Gamma({(a := pick([0.3, 1.5, 150, 1000]))}, {a}/{m})",
        f"LogNormal(log({m}), {pick([0.1, 0.5, 1.2])})",
        f"Weibull({pick([0.6, 1.5, 5])}, {m})",
        f"Pareto({m}, {pick([2.5, 3.5, 6])})",
        f"InverseGaussian({m}, {m}*{pick([0.5, 4])})",
        f"Triangular(0, {m}, 2.5*{m})",
        f"2*{m}*Beta({pick([0.5, 1.5, 2])}, {pick([0.8, 2.5, 3])})",
        f"{m}/2 + Exponential(2/{m})",
        f"{m}*Geometric({pick([0.3, 0.8])})",
        f"Discrete({{{m}/2: 0.5, {m}: 0.3, 2.5*{m}: 0.2}})",
        f"Mixture([0.7, 0.3], [Exponential(2/{m}), Deterministic({m})])",
        f"Mixture([0.7, 0.3], [Exponential(2/{m}), Exponential(1/2/{m})])",
    ]
    if folder is None or rng.random() > 0.2:
        return pick(options)
    count, digits, path = pick([60, 2000, 100_000]), pick([3, 17]), folder / f"{rng.getrandbits(32)}.csv"
    path.write_text("\n".join(f"{mean * rng.lognormvariate(0, 0.7):.{digits}g}" for _ in range(count)))
    return f"Empirical('{path.name}')"


def setup_time(rng, time_unit):
    """None in three models of five, and otherwise a fixed time or any law."""
    length = time_unit * rng.choice([0.5, 3])
    time = rng.choice([None, None, None, number(length), law(rng, length)])
    return {} if time is None else {"setup_time": time}


def rate_costs(rng, load, scale):
    """The paper's linear cost in three models of five, and otherwise a menu or a convex cost."""
    fastest, c = f"rho/{load}", number(scale)
    linear = {"capacity_cost": "1", "max_rate": fastest}
    menu = {
        "rates": [f"rho + {share}*({fastest} - rho)" for share in (0.2, 0.5, 1)],
        "running_cost": [f"{factor}*{c}" for factor in (1, 2, 5)],
    }
    convex = {"running_cost": f"{c}*(1 + (R/rho)^{rng.choice([2, 3])})", "max_rate": fastest}
    return rng.choice([linear, linear, linear, menu, convex])


def model(seed, folder):
    rng = random.Random(seed)
    pick = rng.choice
    size, time_unit = pick([1, 1, 0.001, 250]), pick([1, 1, 0.02, 60])
    flow, jobs = number(size / time_unit), f"CompoundPoisson(1/{time_unit}, {law(rng, size, folder)})"
    endless = pick(
        [
            f"GammaProcess(2/{time_unit}, 2/{size})",
            f"InverseGaussianProcess(sqrt({size})/{time_unit}, 1/sqrt({size}))",
            f"TemperedStable({size}^0.3/{time_unit}, 0.3, 1/{size})",
        ]
    )
    second, drift = (
        f"CompoundPoisson(0.3/{time_unit}, {law(rng, 3 * size)})",
        f"Drift({pick([0.001, 0.25])}*{flow})",
    )
    source = pick([jobs] * 5 + [f"{jobs} + {second}", f"{jobs} + {drift}", endless, f"{jobs} + {endless}"])
    many = pick([2, 3, 20, 20, 1000])
    rules = [f"Vacations({law(rng, min(many, 20) * time_unit)})", f"Threshold({min(many, 100)}*{size})"] * 2
    if endless not in source:
        rules += [
            "FirstArrival()",
            f"NPolicy({many})",
            f"NPolicy({many})",
            f"NPolicy(Geometric(1/{min(many, 20)}))",
        ]
    off = pick(rules)
    counted = source == jobs and off[0] in "NV" and rng.random() < 0.2
    scale = size * time_unit * (many if off == f"NPolicy({many})" else min(many, 20)) ** 2
    keys = {
        "input": source,
        "off": off,
        "observe": "count" if counted else "workload",
        "setup_cost": number(scale * pick([1, 10, 50])),
        "holding_cost": "1",
    }
    load = pick([0.2, 0.5, 0.5, 0.9])
    return keys | setup_time(rng, time_unit) | rate_costs(rng, load, size * min(many, 20) / 4)


def timed(*args):
    """(seconds, megabytes, JSON or the error message) of one command."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start = time.perf_counter()
        command = ["timeout", str(PATIENCE), sys.executable, "-m", "symlevy", *args, "--json"]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=out, stderr=err).pid, 0)
        seconds = time.perf_counter() - start
        out.seek(0), err.seek(0)
        return seconds, usage.ru_maxrss / 1024, err.read()[-200:] or "timed out" if status else json.load(out)


def measure(seed, folder):
    keys, rows = model(seed, folder), []
    path = folder / f"{seed}.toml"
    path.write_text("\n".join(f"{key} = {json.dumps(value)}" for key, value in keys.items()))
    level = "1"
    for name in LIMITS:
        at = {"tail": ["--at", level], "quantile": ["--at", "0.999"]}.get(name, [])
        seconds, memory, result = timed(*(["solve", path] if name == "solve" else ["eval", path, name, *at]))
        failed = isinstance(result, str)
        value = {} if failed else result["cost"] if name == "solve" else result["values"][0]
        digits = 0 if failed else value.get("digits", 15)
        if name == "mean" and not failed:
            level = number(1.5 * float(value["value"]))
        rows.append((name, seconds, memory, digits))
        if seconds > LIMITS[name] or digits < 6 or memory > 1000:
            what = result.strip().splitlines()[-1] if failed else f"{digits} digits"
            print(
                f"  seed {seed}, {name}: {seconds:.1f} s, {memory:.0f} MB, {what}: {list(keys.values())}",
                flush=True,
            )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default="0:200", metavar="FROM:TO")
    parser.add_argument("--jobs", type=int, default=1, help="models that are timed at once")
    args = parser.parse_args()
    # An installed package has its bytecode, and a checkout may not.
    compileall.compile_dir(Path(importlib.util.find_spec("symlevy").origin).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(args.jobs) as pool:
        seeds = range(*map(int, args.seeds.split(":")))
        rows = [row for found in pool.map(lambda seed: measure(seed, Path(folder)), seeds) for row in found]
    print(
        "| Command | Median | Worst | Over the limit | Most memory | Median digits | Least digits | Under 6 |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name, limit in LIMITS.items():
        _, seconds, memory, digits = zip(*(row for row in rows if row[0] == name), strict=True)
        print(
            f"| `{name}` | {statistics.median(seconds):.2f} s | {max(seconds):.1f} s "
            f"| {sum(each > limit for each in seconds)} of {len(seconds)} | {max(memory):.0f} MB "
            f"| {statistics.median(digits):.0f} | {min(digits)} | {sum(each < 6 for each in digits)} |"
        )


if __name__ == "__main__":
    main()
