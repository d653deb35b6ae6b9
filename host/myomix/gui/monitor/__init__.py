"""The monitor. `history`, `session`, `remote`, `scope` and `thresholds` need no Qt."""
