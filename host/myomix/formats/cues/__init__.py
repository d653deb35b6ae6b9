"""Cues as files hold them: events tables, a label for each sample, and markers."""
