"""Find where a span of one sentence stands in its translation, for `project` and `terms`."""
