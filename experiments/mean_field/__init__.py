"""Well-mixed populations: daily compartments, demand over time, and free riding."""
