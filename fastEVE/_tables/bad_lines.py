"""What becomes of a line that cannot be read: an error, or under --skip-bad-lines a count."""

from collections.abc import Iterable
from itertools import islice

from .log import InputError, Log, counted

MOST_NAMED = 3  # So many bad lines get a warning of their own.


def advised(fault: InputError, log: Log) -> InputError:
    """Add to a line's error the flag that would leave the line out."""
    if not log.skips_bad_lines:
        fault.args = (f"{fault}; --skip-bad-lines leaves out such lines",)
    return fault


def leave_out(count: int, faults: Iterable[InputError], log: Log) -> None:
    """Count some bad lines if they are to be left out, or else raise the first one's error.

    Only the first of their `faults` are asked for.
    """
    if count and not log.skips_bad_lines:
        raise advised(next(iter(faults)), log) from None
    before = log.bad_lines
    log.bad_lines = log.bad_lines + count
    for fault in islice(faults, max(0, MOST_NAMED - before)):
        log.warn(f"left out {str(fault).removeprefix(log.name).lstrip(',: ')}")
    # A stream may never end, so it also tells each time that the count gains a digit.
    gains_a_digit = log.bad_lines >= 100 and len(str(log.bad_lines)) > len(str(before))
    if log.listener and gains_a_digit:
        log.warn(f"left out {counted(log.bad_lines, 'bad line')} so far")


def refuse_mostly_bad(good_lines: int, log: Log) -> None:
    if log.bad_lines > good_lines:
        raise log.error(
            f"{log.bad_lines:,} of {counted(log.bad_lines + good_lines, 'line')} cannot be read, "
            "which is too many to leave out; check the column, the separator and the decimal mark"
        )


def report_count(log: Log) -> None:
    if log.bad_lines:
        log.warn(f"left out {counted(log.bad_lines, 'bad line')} in all")
