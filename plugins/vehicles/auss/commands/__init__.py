"""Every command of appendix A. Ranges and tokens are the report's; names and defaults are ours."""

from typing import Any

from . import bitbus, flight, housekeeping, main_utilities, sensor_utilities
from .form import Form
from .slots import Mismatch

__all__ = ["FORMS", "Form", "parse"]

FORMS: dict[str, Form] = {
    form.name: form
    for group in (flight, housekeeping, main_utilities, bitbus, sensor_utilities)
    for form in group.FORMS
}


def parse(text: str) -> tuple[Form, Any]:
    """The first form that reads one command's text, and its arguments. Raises `ValueError`."""
    problem = "no such command"
    for form in FORMS.values():
        if text.startswith(form.code):
            try:
                return form, form.read(text)
            except Mismatch:
                continue
            except ValueError as error:
                problem = str(error)
    raise ValueError(f"{text[:3]}: {problem}")
