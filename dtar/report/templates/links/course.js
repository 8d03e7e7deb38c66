// One window of each scenario, tick by tick.

function showCourse(panel, data) {
  for (const scenario of Object.values(data.scenarios)) {
    scenario.centidegrees = unpack(scenario.centidegrees, Int16Array);
    for (const router of scenario.routers) router.percent = unpack(router.percent, Uint8Array);
  }
  const select = panel.querySelector("select");
  const scenario = () => data.scenarios[chosen(panel, "scenario")];
  const router = () => scenario().routers[select.selectedIndex];

  const map = new LinkMap(panel.querySelector("[data-name=window]"), "A place loses traffic", () => {
    const { centidegrees, setting, surges, mostGbps } = scenario();
    const [{ frame, position }, links] = [player, drawn.map.links.length];
    return {
      title: `${select.value} ${setting}, after ${player.clock.value}`,
      directions: directionsAt({ centidegrees, seconds: data.seconds }, position),
      percent: router().percent.subarray(frame * links, (frame + 1) * links),
      losers: router().lost[frame].map(([place, gbps]) => ({ name: drawn.map.places[place].name, towards: placeDirections[place], gbps })),
      surges,
      mostGbps,
    };
  });
  const show = () => {
    showReadings(panel, router().readings[player.frame]);
    map.update();
  };
  const player = new Player(panel, data.seconds, show, (seconds) => `${cellText(seconds)} s`);
  panel.addEventListener("change", show);
  player.moveTo(0);
}

if (drawn.course) showCourse(document.querySelector("#course .panel"), drawn.course);
