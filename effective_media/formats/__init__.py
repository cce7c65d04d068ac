"""Reading the files that users have, and writing those that wave solvers read. Units change here only."""
