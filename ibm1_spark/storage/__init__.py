"""Places to read from and write to: local folders, object stores and HDFS."""
