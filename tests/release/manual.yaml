# The commands and the examples on each page of release 0.2.0's manual. Never change an entry.
README:
  commands:
  - dtar inspect --set constellation.elements=starlink.tle --set traffic.cities=cities.csv
  - dtar run --set constellation.elements=starlink.tle --set traffic.cities=cities.csv --out runs/mine
  - dtar route runs/mine --from London --to Tokyo --at 60
  - dtar capacity runs/mine
  - dtar partition iridium --out runs/iridium
  - dtar evaluate runs/iridium --policy pretrained
cluster:
  commands:
  - dtar run --address auto --set train.workers=4
configuration:
  commands:
  - dtar config paper --set seed=1 --set evaluate.routers=dtar,ecmp
fleets:
  commands:
  - dtar inspect --set constellation.elements=starlink.tle --set constellation.shell=all
python:
  examples:
  - |
    import dtar

    run = dtar.load_run("runs/default")
    print(run.config.partition.domains)
    print(run.table("episodes").groupby(["scenario", "router"])["cv"].mean())
    print(run.traffic_matrix(step=0).sum())

    route = run.route("Manila", "Dalian", at=20.0, router="flat")
    print(route.delay_ms, route.names)

    rows = run.throughput({"shortest": "flat", "tuned": "summary-cost"}, snapshots=2)
    print(rows.groupby("router")[["carried_gbps", "routed_gbps"]].sum())
    print(run.snapshot(step=0, scenario="fault").number_of_edges())
  - |
    import gymnasium
    import numpy as np

    env = gymnasium.make("dtar.envs:DTAR-Links-v0", run="runs/default", scenario="fault")
    observation, info = env.reset(seed=0)
    rng, over = np.random.default_rng(0), False
    while not over:
        action = rng.choice(np.flatnonzero(env.unwrapped.action_masks()))
        observation, reward, over, _, info = env.step(action)
    print(info["carried_gbps"] / info["routed_gbps"])
  - |
    import gymnasium
    import numpy as np

    env = gymnasium.make("dtar.envs:DTAR-Routing-v0", run="runs/default", scenario="fault")
    observation, _ = env.reset(seed=0)
    rng, over = np.random.default_rng(0), False
    while not over:
        action = rng.choice(np.flatnonzero(env.unwrapped.action_masks()))
        observation, reward, over, _, _ = env.step(action)
reproduce:
  commands:
  - dtar reproduce --out runs/paper
  - dtar reproduce --set reproduce.variants=links --set reproduce.full_steps=0
  - dtar reproduce --set train.steps=50000 --set seed=0
  - dtar reproduce --out runs/paper --address auto --resume
results:
  commands:
  - dtar reproduce --set 'reproduce.seeds=[0,1,2,3,4]'
  - dtar partition --set constellation.elements=oneweb.tle --set partition.method=uniform --out runs/oneweb
  - dtar evaluate runs/oneweb --policy pretrained --set evaluate.snapshots=8 --set evaluate.optimum_seconds=5 --set 'evaluate.link_routers=[summary-cost,rehearsal-cost,optimum]'
  - dtar partition --set constellation.elements=oneweb.tle --set train.level=domains --set partition.method=uniform --out runs/oneweb-domains
  - dtar evaluate runs/oneweb-domains --policy pretrained-domains --set evaluate.episodes=30
rllib:
  examples:
  - |
    import dtar.rllib

    config = dtar.rllib.ppo_config("runs/default", scenario="fault")
    config.env_runners(num_env_runners=0).training(train_batch_size=512, minibatch_size=256)

    with dtar.rllib.ray_session():
        algorithm = config.build_algo()
        print(algorithm.train()["env_runners"]["episode_return_mean"])
        dtar.rllib.save_policy(algorithm, "my-policy")
        algorithm.stop()
routers:
  commands:
  - dtar evaluate runs/default --set 'evaluate.routers=[dtar,marginal-cost,elb,qrlsn,cdpar-masked]'
  - dtar partition --set train.level=domains --set seed=0 --out runs/seed-0
  - dtar evaluate runs/default --set evaluate.bound_episodes=10
  examples:
  - |
    import sys

    import networkx as nx

    import dtar


    class LightPath(dtar.GraphRouter):
        """The path of least load, or the shortest where that one would take too many hops."""

        def path(self, graph: nx.Graph, flow: dtar.Flow) -> list[int]:
            ends = flow.source, flow.destination
            lightest = nx.shortest_path(graph, *ends, weight=lambda a, b, edge: 1 + edge["load"])
            return lightest if len(lightest) - 1 <= flow.max_hops else nx.shortest_path(graph, *ends)


    if __name__ == "__main__":
        routers = {"light-path": LightPath(), "dijkstra": "dijkstra", "marginal-cost": "marginal-cost"}
        episodes = dtar.load_run(sys.argv[1]).evaluate(routers)
        print(episodes.groupby(["scenario", "router"])[["success_rate", "peak_load", "hops"]].mean())
run-folder:
  commands:
  - dtar capacity runs/default --loss 0.05
  - dtar run --out runs/default --resume
  - dtar run --out runs/default --resume --set train.steps=4000000
  examples:
  - |
    import dtar

    episodes = dtar.load_run("runs/default").table("episodes")  # a pandas DataFrame
tuning:
  commands:
  - dtar tune --trials 12 --set train.steps=100000 --out runs/search
  - dtar run runs/search/best.yaml --set train.steps=2000000 --out runs/tuned
  - dtar tune --out runs/search --resume
  - dtar tune --out runs/search --resume --trials 16
tutorial:
  files:
    my-cities.csv: |
      name,latitude,longitude,population
      London,51.51,-0.13,9000000
      Madrid,40.42,-3.70,6700000
      Cairo,30.04,31.24,21000000
      Lagos,6.52,3.38,15000000
      Nairobi,-1.29,36.82,5000000
      Delhi,28.61,77.21,32000000
      Singapore,1.35,103.82,5900000
      Tokyo,35.68,139.69,37000000
      Sydney,-33.87,151.21,5300000
      New York,40.71,-74.01,19000000
      Mexico City,19.43,-99.13,22000000
      São Paulo,-23.55,-46.63,22000000
    my-network.yaml: |
      constellation:
        planes: 10
        per_plane: 16
        altitude_km: 1200
        inclination_deg: 53
      links:
        capacity_gbps: 50
      traffic:
        cities: my-cities.csv
        offered_gbps: 1000
  commands:
  - dtar run --out runs/first
  - dtar inspect my-network.yaml
  - dtar partition my-network.yaml --out runs/mine
  - dtar evaluate runs/mine --policy pretrained
  - dtar report runs/mine
  - dtar inspect --set constellation.elements=starlink.tle --set traffic.cities=my-cities.csv
  - dtar route runs/mine --from London --to Sydney --at 60 --policy pretrained
  - dtar capacity runs/mine --policy pretrained
  - dtar evaluate runs/mine --policy pretrained --set links.capacity_gbps=100
  examples:
  - |
    import networkx as nx

    import dtar


    class NoisyCheapest(dtar.GraphRouter):
        def path(self, graph: nx.Graph, flow: dtar.Flow) -> list[int] | None:
            def cost_ms(here: int, there: int, edge: dict) -> float:
                return edge["summary_ms"][here] * flow.rng.uniform(1, 2)

            if not nx.has_path(graph, flow.source, flow.destination):
                return None
            return nx.shortest_path(graph, flow.source, flow.destination, weight=cost_ms)


    routers = {"mine": NoisyCheapest(), "flat": "flat", "summary-cost": "summary-cost", "dtar": "dtar"}
    rows = dtar.load_run("runs/mine").throughput(routers, snapshots=4, policy="pretrained")
    totals = rows.groupby("router")[["carried_gbps", "routed_gbps"]].sum()
    print((100 * totals["carried_gbps"] / totals["routed_gbps"]).round(1))
