"""Other tools, each set to solve one of our workloads as fast as it can."""
