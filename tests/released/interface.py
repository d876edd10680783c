"""Comparing today's arguments and flags with those that a release promised."""

import inspect
import re
from functools import reduce

import fastEVE as fe


def check_arguments(name, promise):
    """The promise lists arguments, some with defaults. Those after a star are keywords."""
    function = reduce(getattr, name.split("."), fe)
    now = inspect.signature(getattr(function, "py_func", function)).parameters
    positional, _, keywords = (part.split() for part in promise.partition("*"))
    assert list(now)[: len(positional)] == [word.split("=")[0] for word in positional]
    promised = dict(word.partition("=")[::2] for word in positional + keywords)
    for argument, parameter in now.items():
        if default := promised.get(argument):
            assert repr(parameter.default) == default
        assert argument in promised or parameter.default is not parameter.empty
    assert promised.keys() <= now.keys()


def flags_of(fasteve, command):
    return set(re.findall(r"(?<![\w-])--?[A-Za-z][\w-]*", fasteve(command, "--help").out))
