"""Where the work runs: on Spark, or on threads in this process. Only `spark/` imports pyspark."""
