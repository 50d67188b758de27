// What the plots of a report and of a sweep have in common.
"use strict";

// Okabe and Ito's colours, without the yellow.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

// Plotly reads its labels as HTML, and %{…} as a field.
const literal = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

const plotConfig = (filename) => ({
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
  toImageButtonOptions: { format: "svg", filename },
});
