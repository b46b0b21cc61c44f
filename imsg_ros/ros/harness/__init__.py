"""Starting, pacing and timing the nodes, for the demo and the benchmarks."""
