"""What runs a declared stage: on arrays, over tables, and in a pipe."""
