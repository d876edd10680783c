"""The judging of blocks, one value at a time."""

import numpy as np

SIZE, SLACK, TIMES_MEDIAN, FEWEST_MOVING = 128, 1.3, 6, 10


def scales(steps, before):
    """Return a block's sigma, and the one that it hands on."""
    steps = steps[steps > 0]
    if not len(steps):
        return before, before
    if len(steps) < FEWEST_MOVING and before:
        own = np.sum(np.minimum(steps, TIMES_MEDIAN * before) ** 2) / 2
        return before, np.sqrt((own + (FEWEST_MOVING - len(steps)) * before**2) / FEWEST_MOVING)
    median = before or steps.max()
    while True:
        if np.mean(steps > median / SLACK) < 0.5:
            median /= 1.25 * SLACK
        elif np.mean(steps > median * SLACK) > 0.5:
            median *= 1.25 * SLACK
        else:
            return (np.sqrt(np.mean(steps[steps <= TIMES_MEDIAN * median] ** 2) / 2),) * 2


def judged(x, drops):
    """Return the finite values that are kept, and the sigma of the block of each."""
    x = x[np.isfinite(x)]
    kept, sigmas, before, start = [], [], 0, 0
    while start < len(x):
        stop = start + SIZE if len(x) - start > SIZE + 1 else len(x)
        sigma, before = scales(np.abs(np.diff(x[start : start + SIZE + 1])), before)
        for i in range(start, stop):
            isolation = np.sort(np.abs(x[i] - np.r_[kept[-2:], x[i + 1 : i + 3]]))[:2].sum()
            if not (drops and sigma and isolation > 12 * sigma):
                kept.append(x[i])
                sigmas.append(sigma or np.inf)
        start = stop
    return np.array(kept), np.array(sigmas)


def lag_sums(x, K, *, drops, clip):
    """Return the sums that do not wrap, and how many values they have."""
    kept, sigmas = judged(x, drops)
    sums = [
        np.minimum((kept[k:] - kept[:-k]) ** 2, (clip * sigmas[k:]) ** 2).sum()
        for k in range(1, K + 1)
    ]
    return np.array(sums), len(kept)
