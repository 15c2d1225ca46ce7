"""`symmetrize`: the links of two directions, joined."""
