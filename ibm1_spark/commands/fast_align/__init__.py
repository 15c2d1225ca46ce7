"""`fast-align`: a stand-in for fast_align."""
