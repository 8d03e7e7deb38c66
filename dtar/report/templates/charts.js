// Draws each chart of `figures.py` in the page's look.

function chartTemplate() {
  // Fixed ranges let a finger scroll the page over a chart.
  const axis = { gridcolor: "#e9edf2", zeroline: false, fixedrange: true, automargin: true };
  const title = { font: { size: 12 }, standoff: 8 };
  return {
    layout: {
      font: { family: FONT, size: 12, color: "#5a6675" },
      margin: { l: 50, r: 10, t: 12, b: 44 },
      showlegend: false,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: "closest",
      dragmode: false,
      xaxis: { ...axis, title },
      yaxis: { ...axis, title },
    },
  };
}

for (const holder of document.querySelectorAll("[data-chart]")) {
  const { data, layout } = drawn.charts[holder.dataset.chart];
  const options = { displayModeBar: false, responsive: true };
  Plotly.newPlot(holder, data, { ...layout, template: chartTemplate() }, options);
}
