"""The search for the frame, γ, Gramian and orders that Algorithm 1 is run with."""
