"""Speed and memory, each as a ratio of two things measured side by side. `make bench` runs them."""
