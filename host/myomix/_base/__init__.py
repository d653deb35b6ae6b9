"""What every layer needs: files, text, units, names, tidy tables and the compiled core."""
