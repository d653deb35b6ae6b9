"""Turns the circuits into KiCad schematics, a routed board and the files to order it with."""
