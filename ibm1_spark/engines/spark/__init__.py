"""The Spark engine. `engine.SparkEngine.expect` is one EM iteration."""
