"""Apply a trained model to text: the runner, and the tasks that it runs."""
