"""The Q-table and the Q-network of the paper's baselines."""
