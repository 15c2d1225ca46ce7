"""The Spark engine. Start at `broadcast_round.em_round`, which is one EM iteration."""
