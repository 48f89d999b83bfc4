"""The one exception for bad input."""


class InputError(ValueError):
    """A mistake in what the user gave. Its text is the whole message: the file, the place and the cause."""
