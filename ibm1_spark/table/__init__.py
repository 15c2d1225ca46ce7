"""The sparse translation table, its counts, its shards, and the routes from shards to blocks."""
