"""Model order reduction with error bounds for bilinear systems with non-zero initial states."""
