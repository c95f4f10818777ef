const config = {
  responsive: true,
  displaylogo: false,
  // Named one by one, since plotly's own set has a button that uploads the figure.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

for (const plot of document.querySelectorAll(".plot")) {
  // Each plot is followed by its figure, as JSON.
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  const font = { family: getComputedStyle(plot).fontFamily, ...layout.font };
  const margin = { l: 60, r: 20, t: layout.title?.text ? 60 : 30, b: 50, ...layout.margin };
  Plotly.newPlot(plot, data, { ...layout, font, margin }, config);
}
