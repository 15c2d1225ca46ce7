"""`completion`: a script with which a shell completes the commands."""
