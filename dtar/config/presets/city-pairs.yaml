# The paper's assumptions, on links with a capacity: snapshots of traffic between cities.
links: {capacity_gbps: 100, widenings: 1, window_seconds: 0}
ground: {min_elevation_deg: 10, capacity_gbps: 200, access: nearest, gateways: null}
traffic: {load_factor: 1.65}
partition: {pick_episodes: 16}
evaluate: {episodes: 100, snapshots: null}
