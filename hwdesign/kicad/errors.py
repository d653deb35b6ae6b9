"""What stops a design from being made."""


class DesignError(Exception):
    """Its message says what to mend."""
