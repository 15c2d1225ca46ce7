"""The ways in which a record has its spans: as inline tags, as tags of tokens, or as offsets."""
