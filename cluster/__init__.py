"""All that needs Ray: start-up, fitness tasks, PPO and Tune."""
