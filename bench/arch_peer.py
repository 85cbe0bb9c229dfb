"""Times the `arch` package for bench/fits.ts. Reads its task as JSON, then answers each fit's name with a time."""
import json
import sys
import time

import numpy as np
from arch import arch_model

task = json.loads(sys.stdin.readline())
# In percent, as arch asks: its optimiser is slower and less sure on decimal returns.
returns = 100 * np.array(task["returns"])


def gjr(sample, start=None):
    return arch_model(sample, p=1, o=1, q=1, dist="skewt").fit(disp="off", starting_values=start)


window, step = task["window"], task["step"]
earlier = [gjr(returns[end - step - window : end - step]).params.to_numpy() for end in task["ends"]]
fits = {
    "fit-simple": lambda: [arch_model(returns, p=1, q=1, dist="t").fit(disp="off")],
    "fit-default": lambda: [gjr(returns)],
    "refit": lambda: [gjr(returns[end - window : end], start) for end, start in zip(task["ends"], earlier)],
}
for name in sys.stdin:
    started = time.perf_counter()
    count = len(fits[name.strip()]())
    print(1000 * (time.perf_counter() - started) / count, flush=True)
