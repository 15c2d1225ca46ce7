"""Apache's HDFS and YARN, and SeaweedFS as an S3 server, on this machine's loopback interface."""
