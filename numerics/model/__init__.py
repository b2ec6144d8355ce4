"""The bilinear model, its validation, and its forms with a singular E or of second order."""
