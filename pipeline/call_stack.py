"""This module avoids a slowness in Python's call stack, which costs a seventh of the time of typesetting.

Python keeps the stack in chunks of 16 KiB. It asks the operating system for a new chunk whenever a call does
not fit, and hands that back when the call returns. Deep recursion, such as a page's layout, does so tens of
thousands of times. See https://github.com/python/cpython/issues/142183.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

# A frame of so many slots is just over half a MiB. It gets a chunk of one MiB, and leaves the rest to others.
_FRAME_SLOTS = 2**16


def with_large_stack_chunk(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Return the function so wrapped that all the calls it makes fit into one chunk of the stack."""

    def call_from_large_frame(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        return function(*arguments, **keywords)

    call_from_large_frame.__code__ = call_from_large_frame.__code__.replace(co_stacksize=_FRAME_SLOTS)
    return wraps(function)(call_from_large_frame)
