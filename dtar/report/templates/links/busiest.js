// The busiest snapshot of each scenario, under two routers.

function showBusiest(panel, data) {
  for (const scenario of Object.values(data.scenarios)) {
    const centidegrees = unpack(scenario.centidegrees, Int16Array);
    scenario.directions = directionsAt({ centidegrees, seconds: [0] }, 0);
    // One scale for all the routers of a scenario, so that their rings compare.
    scenario.mostGbps = scenario.routers.flatMap((view) => view.lostGbps).reduce((a, b) => Math.max(a, b), 0);
  }

  for (const side of panel.querySelectorAll(".side")) {
    const select = side.querySelector("select");
    const scenario = () => data.scenarios[chosen(panel, "scenario")];
    const map = new LinkMap(side.querySelector("figure"), "Lost flows start here", () => {
      const { directions, mostGbps, surges, setting, routers } = scenario();
      const view = routers[select.selectedIndex];
      const losers = Array.from(unpack(view.losers, Uint32Array), (satellite, at) => [
        satellite,
        { name: drawn.map.names[satellite], towards: directions[satellite], gbps: view.lostGbps[at], destinations: [] },
      ]);
      const [bySatellite, pairs] = [new Map(losers), unpack(view.lostPairs, Uint32Array)];
      for (let at = 0; at < pairs.length; at += 2) bySatellite.get(pairs[at]).destinations.push(pairs[at + 1]);
      const percent = unpack(view.percent, Uint8Array);
      return { title: `${select.value} ${setting}`, directions, percent, surges, losers: [...bySatellite.values()], mostGbps };
    });
    const show = () => {
      showReadings(side, scenario().routers[select.selectedIndex].readings);
      map.update();
    };
    panel.addEventListener("change", show);
    show();
  }
}

if (drawn.busiest) showBusiest(document.getElementById("busiest"), drawn.busiest);
