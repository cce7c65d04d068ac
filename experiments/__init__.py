"""What a person runs: the command line, figures, paper reproductions and benchmarks."""
