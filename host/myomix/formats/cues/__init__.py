"""Files hold cues as events tables, as a label for each sample, or as markers."""
