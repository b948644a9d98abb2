"""The one exception that a user is meant to see."""


class InputError(ValueError):
    """Bad input. The message names the cause and the mend; the command line exits with status 2."""
