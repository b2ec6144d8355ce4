"""The paper's method, for choices that are all made. Start at `algorithm`."""
