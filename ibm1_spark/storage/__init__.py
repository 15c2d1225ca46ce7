"""Places to read from and write to: local folders, and any URI that Spark's Hadoop layer serves."""
