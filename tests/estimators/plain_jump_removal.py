"""Jump removal, as docs/method.md describes it, for one part."""

from itertools import pairwise

import numpy as np


def sample(d):
    if len(d) > 2048:
        j = np.arange(1024)
        places = ((j + (j + 1) * (5**0.5 - 1) / 2 % 1) / 2048 * len(d)).astype(int)
        some = d[np.append(places, -1 - places)]
        if 16 * np.count_nonzero(abs(some) > 0) >= 2048:
            return some
    return d


def root_mean_square(d):
    return np.sqrt(np.mean(d**2))


def central_peak(d):
    """Return the centre and the width, or None."""
    d = d[~np.isnan(d)]
    moving = d[d != 0]
    if len(d) < 20 or not len(moving):
        return None
    centre, reach = d.mean(), 2 * root_mean_square(moving)
    while reach > 0 and np.mean(abs(moving - centre) <= reach / 2) > 0.5:
        reach /= 2
        centre = d[abs(d - centre) <= reach].mean()
    for _ in range(6):
        near = moving[abs(moving - centre) <= reach] - centre
        centre, reach = d[abs(d - centre) <= reach].mean(), 2 * root_mean_square(near) / 0.8796
    return (centre, reach / 2) if reach > 0 else None


def cell_of(count, cells):
    return ((np.arange(count) + 0.5) * cells / count).astype(int)


def own_width(bends, width):
    moving = abs(bends[bends != 0])
    for _ in range(40):
        near = moving[moving <= 2 * width]
        if 2 * len(near) <= len(moving) and 4 * (len(moving) - len(near)) > len(bends):
            width *= 2
        elif len(near) and root_mean_square(near) / 0.8796 > 1.05 * width:
            width = root_mean_square(near) / 0.8796
        else:
            return root_mean_square(near) / 0.8796 if len(near) else width
    return width


def noisy_width(x):
    """Return the width from which a window of residuals is noisy, if there is a noisy state."""
    residuals, windows = x - running_median(x), len(x) // 16
    if (peak := central_peak(sample(residuals))) is None:
        return np.inf
    starts = ((np.arange(windows) + 0.5) * len(x) / windows - 7.5).astype(int)
    noisy = sum(np.sum(abs(residuals[start : start + 16]) > 2.5 * peak[1]) >= 7 for start in starts)
    return 2.5 * peak[1] if noisy > 3 + windows // 256 else np.inf


def local_factors(x, cell_factors, width):
    """Return a function of the two places between which the noise is judged."""
    residuals = x - running_median(x)

    def of_window(start):
        if not 0 <= start <= len(x) - 16:
            return 1
        window = residuals[start : start + 16]
        far = np.sum(abs(window) > 0.6745 * width)
        is_noisy = far > 2 and 2 * far > np.count_nonzero(window)
        return own_width(window, width) / width * 2.5 if is_noisy else 1

    def factor(left, right):
        cell = int((left + right + 1) * (len(cell_factors) / (2 * len(x))))
        return max(cell_factors[cell], of_window(left - 15), of_window(right))

    return factor


def without_spikes(x):
    """Return the other values, and their local factors."""
    bends, cells, width = np.diff(x, 2), len(x) // 128 | 1, noisy_width(x)
    if (peak := central_peak(some := sample(bends))) is None:
        return x, local_factors(x, np.ones(cells), width)
    owners, usual = cell_of(len(bends), cells), 1.25 * peak[1]
    own = [max(own_width(bends[owners == cell], usual) / usual, 1) for cell in range(cells)]
    by_cell = np.array([max(own[max(cell - 1, 0) : cell + 2]) for cell in range(cells)])
    limit = 3 * root_mean_square(some[(some != 0) & (abs(some) <= 4 * peak[1])])
    for _ in range(2):
        factor, sizes = local_factors(x, by_cell, width), abs(x - running_median(x))
        for end, (a, b, c) in ((0, x[:3]), (-1, x[:-4:-1])):
            sizes[end] = min(abs(a - b), abs(a - c), abs(a - 2 * b + c))
        x = np.delete(
            x, [i for i in np.flatnonzero(sizes > limit) if sizes[i] > limit * factor(i - 1, i + 1)]
        )
    return x, local_factors(x, by_cell, width)


def running_median(x):
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(x, 1, "reflect"), 3), axis=1)


def contrasts(x, lag):
    mean = (lag + 1) // 2
    return np.convolve(x[lag:] - x[:-lag], np.ones(mean), "valid") / mean


def edges(x, factor):
    """Mark the steps that are cut. Return the drift, and the first and last widths."""
    cut, drift, step_width, mean_width = np.zeros(len(x) - 1, bool), 0, np.inf, 0
    for lag in (1, 2, 4, 8, 16):
        mean = (lag + 1) // 2
        if lag + mean > len(x):
            break
        d = contrasts(x, lag)
        d[np.convolve(cut, np.ones(lag + mean - 1), "valid") > 0] = np.nan
        if (peak := central_peak(some := sample(d))) is None:
            break
        centre, width = peak
        step_width = width if lag == 1 else step_width
        drift, mean_width = centre / lag, width * mean**0.5
        width = max(width, step_width / mean**0.5)
        own = np.full(len(d), width)
        for i in np.flatnonzero(abs(d - centre) > 3 * width):
            own[i] *= factor(i + mean - 1, i + lag)
        lasting = np.minimum(abs(d - centre), abs(contrasts(running_median(x), lag) - centre))
        uncut, clear = len(d) * np.mean(~np.isnan(some)), np.sum(lasting > 4 * own)
        threshold = max(np.sqrt(2 * np.log(20 * uncut / (clear + 1))), 3)
        lone = np.sum(abs(d - centre) > 4 * width) - clear
        counts_lone = threshold < 4 and lone * uncut <= 6 * clear**2
        for i in np.flatnonzero((abs(d - centre) if counts_lone else lasting) > threshold * own):
            cut[i + mean - 1 : i + lag] = True
    return cut, drift, step_width, mean_width


def margin(x, factor, cut, drift, step_width):
    """Count the values that are left out after each cut."""
    runs = np.flatnonzero(np.diff(np.r_[1, cut, 1].astype(int))).reshape(-1, 2)
    found, steps = 0, np.diff(x) - drift
    for depth in range(32):
        signed = []
        for (_, left), (first, last) in pairwise(runs):
            half = (first - left + 1) // 2
            if depth < (last - first) // 2:
                step = steps[first + depth] / factor(first + depth)
                signed.append(step * np.sign(steps[first - half : first].sum()))
        if abs(sum(signed)) > step_width * max(0.2 * len(signed), 1.8 * len(signed) ** 0.5):
            found = depth + 1
        elif depth > found:
            break
    return found


def levelled(x):
    """Return the values that remain, from a level of 0, and the number of jumps."""
    x, factor = without_spikes(np.asarray(x, float))
    cut, drift, step_width, mean_width = edges(x, factor)
    after = margin(x, lambda i: factor(i, i + 1), cut, drift, step_width)
    before = margin(
        x[::-1], lambda i: factor(len(x) - 2 - i, len(x) - 1 - i), cut[::-1], -drift, step_width
    )
    out, last = [], None
    for first, stop in np.flatnonzero(np.diff(np.r_[1, cut, 1].astype(int))).reshape(-1, 2):
        run = x[first + after * (first > 0) : max(stop + 1 - before * (stop < len(x) - 1), 0)]
        if len(run) < after + before + 3:
            continue
        head = run[:25]
        shift = drift * (len(head) - 1) / 2 - head.mean()
        if out:
            tail = out[-1][-25:]
            shift += tail.mean() + drift * (len(tail) + 1) / 2
            shift += np.sign(run[0] - last) * mean_width / 5
        out.append(run + shift)
        last = run[-1]
    return np.concatenate([[], *out]), max(len(out) - 1, 0)
