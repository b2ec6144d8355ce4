"""The values that a reduction returns."""
