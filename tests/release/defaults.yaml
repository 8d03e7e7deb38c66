# What `dtar config` printed in release 0.2.0.
seed: 0
constellation:
  planes: 12
  per_plane: 24
  altitude_km: 1450.0
  inclination_deg: 89.0
  pattern: delta
  phasing: 1
  shells: null
  elements: null
  shell: null
  shell_altitude_km: null
links:
  capacity_gbps: 100.0
  polar_cutoff_deg: null
  reports: 2
  flows: null
  failed_links: 0.05
  failed_satellites: 0.01
ground:
  min_elevation_deg: 10.0
  max_range_km: null
  capacity_gbps: 200.0
  access: nearest
traffic:
  cities: null
  demand: null
  offered_gbps: null
  motion: orbiting
  daily_mean: 0.6
  daily_swing: 0.4
  peak_hour: 20.0
  distance_scale_km: 4000.0
partition:
  method: nsga2
  domains: 18
  min_size: null
  max_size: null
  objectives:
  - idtr
  - imbalance
  - cut
  population: 100
  generations: 200
  crossover_probability: 0.9
  mutation_rate: 0.02
  orbit_mutation: 0.6
  traffic_mutation: 0.2
  local_search: 800
  pick: carried
  pick_candidates: 16
  pick_episodes: 16
routing:
  steps: 144
  step_seconds: 600.0
  flows_per_step: 3
  max_hops: 9
  load_decay: 0.95
  telemetry_delay: 0
  surge_factor: 5.0
  surge_share: 0.3333333333333333
  fault_probability: 0.02
  recovery_probability: 0.02
  border_load_weight: 1.0
reward:
  direction: 0.1
  hop_penalty: 0.03
  arrival: 1.0
  failure: 1.0
  load: 0.5
  load_exponent: 1.1
  congestion_ms: 100.0
agent:
  encoder: gat
  head: neighbour
  features:
  - hop_distance
  - cost_to_go
  - demand
  edge_price: true
  price_exponent: 1.0
  forecast: false
  hidden: 32
  heads: 4
  embedding: 32
  choice: auto
train:
  level: links
  steps: 2000000
  workers: 1
  gpus: 0
  threads: 1
  fast: true
  overlap: true
  envs: 1024
  batch: 12000
  minibatch: 6000
  epochs: 2
  learning_rate: 0.003
  learning_rate_decay: 0.9
  horizon: flow
  gamma: 1.0
  gae_lambda: 0.95
  clip: 0.2
  entropy: 0.01
  value_weight: 0.5
  max_gradient_norm: 0.5
  checkpoint_seconds: 10.0
evaluate:
  episodes: 100
  snapshots: null
  trace: false
  bound_episodes: 0
  routers:
  - dtar
  - dijkstra
  - dijkstra-static
  - ecmp
  - least-loaded
  - marginal-cost
  link_routers:
  - summary-cost
  - flat-reported
  - flat-live
  - optimum
  optimum_seconds: 10.0
baselines:
  envs: 256
  final_epsilon: 0.02
  learning_rate_decay: 0.9
  hop_penalty: 0.075
  elb_load_weight: 0.01
  qrlsn_learning_rate: 0.01
  qrlsn_gamma: 0.99
  qrlsn_exploration: 0.3
  cdpar_learning_rate: 0.0003
  cdpar_gamma: 0.9
  cdpar_exploration: 0.6
  cdpar_hidden: 64
  cdpar_sees_traffic: true
  cdpar_minibatch: 256
  cdpar_steps_per_update: 64
  cdpar_target_updates: 32
  cdpar_replay: 50000
tune:
  trials: 24
  space:
    train.learning_rate:
      low: 0.0003
      high: 0.01
      log: true
    train.entropy:
      low: 0.001
      high: 0.05
      log: true
    train.epochs:
      low: 1.0
      high: 5.0
      log: false
    train.gae_lambda:
      low: 0.7
      high: 1.0
      log: false
    reward.congestion_ms:
      low: 30.0
      high: 500.0
      log: true
  rungs: 3
  reduction: 3
  episodes: 32
  hop_weight: 1.0
  delay_weight: 5.0
  workers: 0
reproduce:
  seeds:
  - 0
  - 1
  - 2
  steps: 250000
  link_steps: null
  full_steps: 2500000
  variants:
  - links
  - links-mlp
  - links-no-congestion
  - links-reports-1
  - links-reports-4
  - links-reports-8
  - links-uniform
  - links-metis
  - links-domains
  - links-paper
  - default
  - mlp
  - uniform
  - star
  - star-uniform
  - paper-head
  - no-load-term
  - no-hop-distance
  - no-cost-to-go
  - no-demand
  - no-price
  - squared
  - late
  - late-no-cost-to-go
  - late-no-demand
  - late-squared
  - late-forecast
  - paper
  - paper-mlp
  - paper-uniform
  - paper-star
  - paper-star-uniform
  full_variants:
  - paper
  - default
  baselines:
  - elb
  - qrlsn
  - cdpar
  - elb-masked
  - qrlsn-masked
  - cdpar-masked
  baselines_for:
  - paper
  - default
  full_baselines_for:
  - paper
  - default
  telemetry_delay: 5
  bound_episodes: 10
  parallel: null
