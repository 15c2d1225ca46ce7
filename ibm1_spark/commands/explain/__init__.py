"""`explain`: a worksheet of EM on a tiny corpus."""
