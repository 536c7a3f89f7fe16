"""The package's warning."""

import warnings
from collections.abc import Iterable


class SetupWarning(UserWarning):
    """A sign that a scenario, a recording or a cluster is not what its author meant."""

    code: str | None = None
    """What it is about, such as `paths-disagree`. Later releases keep the codes."""
    receiver: int | None = None
    """The receiver that it concerns, if it is one alone."""


def make_warning(message: str, code: str, receiver: int | None) -> SetupWarning:
    warning = SetupWarning(message)
    warning.code, warning.receiver = code, receiver
    return warning


def warn(remarks: Iterable[str | tuple[str, str, int | None]], stacklevel: int = 3) -> None:
    for remark in remarks:
        warning = SetupWarning(remark) if isinstance(remark, str) else make_warning(*remark)
        warnings.warn(warning, stacklevel=stacklevel)
