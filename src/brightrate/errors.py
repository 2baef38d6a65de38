"""The one exception that means "the input is wrong", as opposed to "the code is wrong"."""


class InputError(ValueError):
    """A model, setting or file cannot be used. The message names the cause."""
