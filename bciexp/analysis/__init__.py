"""What is computed from stored recordings: metrics, replay, evaluation and reports."""
