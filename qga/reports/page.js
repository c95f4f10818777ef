// Each plot is followed by its figure, as JSON.
for (const plot of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  const font = { family: getComputedStyle(plot).fontFamily, ...layout.font };
  const margin = { l: 60, r: 20, t: layout.title?.text ? 60 : 30, b: 50, ...layout.margin };
  Plotly.newPlot(plot, data, { ...layout, font, margin }, { responsive: true, displaylogo: false });
}
