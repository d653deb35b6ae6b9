"""The result of `myomix.fatigue` as text, pictures and a page."""
