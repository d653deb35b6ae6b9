"""Protocols that cue the wearer by sound."""
