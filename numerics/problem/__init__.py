"""What the user asks for: the inputs, their range, the horizon and the settings."""
