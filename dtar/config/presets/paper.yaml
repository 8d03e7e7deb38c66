# The method as the paper gives it. Where it is silent, Stable-Baselines3's defaults.
partition: {local_search: 0, pick: equal}
reward: {load: 0, hop_penalty: 0.075}
agent: {head: paper, features: []}
train:
  level: domains
  steps: 2500000
  batch: 4096
  minibatch: 256
  epochs: 10
  learning_rate: 3.0e-4
  learning_rate_decay: 0
  horizon: day
  gamma: 0.99
  gae_lambda: 0.95
  clip: 0.2
  entropy: 0.03
  overlap: false
