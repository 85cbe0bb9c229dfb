"""Times the `arch` package on the fits that bench/fits.ts times. Reads its task as JSON, and prints JSON."""
import json
import statistics
import sys
import time

import numpy as np
from arch import arch_model

task = json.load(sys.stdin)
# In percent, as arch asks: its optimiser is slower and less sure on decimal returns.
returns = 100 * np.array(task["returns"])


def median_milliseconds(work):
    work()
    times = []
    for _ in range(task["repeats"]):
        start = time.perf_counter()
        work()
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times)


def gjr(sample, start=None):
    return arch_model(sample, p=1, o=1, q=1, dist="skewt").fit(disp="off", starting_values=start)


window, step = task["window"], task["step"]
earlier = [gjr(returns[end - step - window : end - step]).params.to_numpy() for end in task["ends"]]


def refits():
    for end, start in zip(task["ends"], earlier):
        gjr(returns[end - window : end], start)


timings = {
    "simple": median_milliseconds(lambda: arch_model(returns, p=1, q=1, dist="t").fit(disp="off")),
    "default": median_milliseconds(lambda: gjr(returns)),
    "refit": median_milliseconds(refits) / len(earlier),
}
print(json.dumps(timings))
