"""The package's warning."""


class SetupWarning(UserWarning):
    """A sign that a scenario, a recording or a cluster is not what its author meant."""
