"""The exception that carries a reason to the user."""


class Refusal(ValueError):
    """The controller will not do this. The message says why, in the user's terms."""
