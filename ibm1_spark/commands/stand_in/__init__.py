"""`stand-in`: scripts that have the names fast_align and atools."""
