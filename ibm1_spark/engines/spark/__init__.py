"""The Spark engine. Start at `broadcast_round.em_round`, which is one EM iteration."""

from ibm1_spark.engines.spark.idle_workers import end_quietly_when_idle

end_quietly_when_idle()  # in a worker, whose first task imports this package
