"""`atools`: a stand-in for the program of that name that comes with fast_align."""
