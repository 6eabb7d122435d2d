"""What every other folder uses: checks of input, the names of nodes, read-only arrays, signs and extras."""
