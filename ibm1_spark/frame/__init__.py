"""What every job stands in: its declaration, its runner, its outputs and the base of its page."""
