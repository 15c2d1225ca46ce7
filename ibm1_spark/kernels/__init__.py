"""What the compiled code stands on."""
