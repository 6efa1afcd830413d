"""A function that runs in a large chunk of the stack behaves as it did without."""

import pytest

from pipeline.call_stack import with_large_stack_chunk


@with_large_stack_chunk
def divide(number, *, by):
    """Divide a number."""
    return number / by


def test_arguments_results_errors_and_the_docstring_pass_through():
    assert (divide(6, by=3), divide.__doc__) == (2, "Divide a number.")
    with pytest.raises(ZeroDivisionError):
        divide(6, by=0)


def test_deep_recursion_within_nested_chunks():
    def add_up(number):
        return number + add_up(number - 1) if number else divide(0, by=1)

    assert with_large_stack_chunk(add_up)(500) == 500 * 501 / 2
