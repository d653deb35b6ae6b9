"""The circuits, which import with the standard library alone."""
