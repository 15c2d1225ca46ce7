"""`evaluate`: the scores of a result against gold."""
