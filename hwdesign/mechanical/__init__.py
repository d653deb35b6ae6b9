"""What gets printed: electrode templates on paper, and the case."""
