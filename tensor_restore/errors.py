"""The errors that mean "your input", as opposed to "our bug"."""


class InputError(ValueError):
    """A file, array or setting that cannot be used. The message is one line, for people."""


class SettingError(InputError):
    """A setting that is out of range or contradicts another, whatever the input."""
