"""The package's warning."""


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
