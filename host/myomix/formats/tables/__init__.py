"""Reading and writing text tables with a row for each sample."""
