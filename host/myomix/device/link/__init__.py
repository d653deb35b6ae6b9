"""The host's side of the serial link, which docs/link.md specifies."""
