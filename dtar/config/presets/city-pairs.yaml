# The paper's assumptions, on links with a capacity: snapshots of traffic between cities.
links: {capacity_gbps: 100, widenings: 1, window_seconds: 0}
ground: {min_elevation_deg: 10, capacity_gbps: 200, access: nearest, gateways: null}
traffic: {load_factor: 1.65}
partition: {pick_episodes: 16}
train: {steps: 2000000}
evaluate: {episodes: 100, snapshots: null}
reward: {widening_ms: 100, loss_ms: 0, read_ms: 0}
# Tuned for this world.
routers:
  summary-cost: {congestion_weight: 0.49, surcharge_ms: 6, exponent: 0.806, transit: 0, length: -2.84,
    utilisation_ms: 0, peak_ms: 12, end_weight: 0.61, end_congestion_weight: 2.17, temperature_ms: 8.3,
    heat: 0.63, cooling: 0.9}
  rehearsal-cost: {congestion_weight: 0.39, temperature_ms: 3.6, surcharge_ms: 11.4, inertia: 1.55,
    most_utilisation: 1.45}
  flat-reported: {congestion_weight: 0.15, exponent: 2.06, projection: 0.27, surcharge_ms: 23, spread: 4,
    length: -1, noise: 0.35, noise_ms: 0.1}
  flat-probing: {congestion_weight: 0.15, exponent: 1.52, projection: 0, surcharge_ms: 27.7, spread: 5,
    length: -1.44, noise: 0.43, noise_ms: 0.62}
