"""Levelling, as docs/method.md describes it, for one part."""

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


def without_spikes(x):
    """Return the other values, and each cell's loudness."""
    bends, cells = np.diff(x, 2), len(x) // 128 | 1
    if (peak := central_peak(some := sample(bends))) is None:
        return x, np.ones(cells)
    owners, usual = cell_of(len(bends), cells), 1.25 * peak[1]
    own = [max(own_width(bends[owners == cell], usual) / usual, 1) for cell in range(cells)]
    loudness = np.array([max(own[max(cell - 1, 0) : cell + 2]) for cell in range(cells)])
    limit = 3 * root_mean_square(some[(some != 0) & (abs(some) <= 4 * peak[1])])
    spikes = abs(x - running_median(x))[1:-1] > limit * loudness[owners]
    return x[~np.pad(spikes, 1)], loudness


def running_median(x):
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(x, 1, "reflect"), 3), axis=1)


def contrasts(x, lag):
    mean = (lag + 1) // 2
    return np.convolve(x[lag:] - x[:-lag], np.ones(mean), "valid") / mean


def edges(x, loudness):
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
        own = loudness[cell_of(len(d), len(loudness))] * width
        lasting = np.minimum(abs(d - centre), abs(contrasts(running_median(x), lag) - centre))
        uncut, clear = len(d) * np.mean(~np.isnan(some)), np.sum(lasting > 4 * own)
        threshold = max(np.sqrt(2 * np.log(20 * uncut / (clear + 1))), 3)
        lone = np.sum(abs(d - centre) > 4 * width) - clear
        counts_lone = threshold < 4 and lone * uncut <= 6 * clear**2
        for i in np.flatnonzero((abs(d - centre) if counts_lone else lasting) > threshold * own):
            cut[i + mean - 1 : i + lag] = True
    return cut, drift, step_width, mean_width


def margin(x, cut, drift, step_width):
    """Count the values that are left out after each cut."""
    runs = np.flatnonzero(np.diff(np.r_[1, cut, 1].astype(int))).reshape(-1, 2)
    found, steps = 0, np.diff(x) - drift
    for depth in range(32):
        signed = []
        for (_, left), (first, last) in pairwise(runs):
            half = (first - left + 1) // 2
            if depth < (last - first) // 2:
                signed.append(steps[first + depth] * np.sign(steps[first - half : first].sum()))
        if abs(sum(signed)) > step_width * max(0.2 * len(signed), 1.8 * len(signed) ** 0.5):
            found = depth + 1
        elif depth > found:
            break
    return found


def levelled(x):
    """Return the values that remain, from a level of 0, and the number of jumps."""
    x, loudness = without_spikes(np.asarray(x, float))
    cut, drift, step_width, mean_width = edges(x, loudness)
    after = margin(x, cut, drift, step_width)
    before = margin(x[::-1], cut[::-1], -drift, step_width)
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
