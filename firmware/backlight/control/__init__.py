"""The tick, the table of states, and the jobs that keep the blocks going."""
