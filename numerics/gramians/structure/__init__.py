"""The sparse path for a linear structure, which is projected in its second-order form."""
