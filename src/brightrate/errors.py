"""The one exception that means "the input is wrong", as opposed to "the code is wrong"."""


class InputError(ValueError):
    """A model, setting or file cannot be used. The message names the cause.

    >>> from brightrate import Sensor
    >>> Sensor.from_rates([1, 9], bright=[1])
    Traceback (most recent call last):
    brightrate.errors.InputError: bright must have 2 entries, like rates, but has 1
    """
