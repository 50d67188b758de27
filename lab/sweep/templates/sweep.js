// Draws the chosen result against one varied thing, a line for each setting of the others.
"use strict";

(function () {
  const SYMBOLS = ["circle", "square", "diamond", "triangle-up"];
  const MOST_TICKS = 16;
  const CONFIG = { ...plotConfig("sweep"), responsive: true };

  const byId = (id) => document.getElementById(id);
  const { axes, results, troubles } = JSON.parse(byId("plot-data").textContent);
  const body = document.querySelector("#cases tbody");
  const rows = [...body.rows];
  const cases = [...rows.keys()];

  const titled = ({ name, unit }) => ({ text: literal(unit ? `${name} [${unit}]` : name) });
  const position = (axis, i) => (axis.numbers ? axis.numbers[axis.ofCase[i]] : axis.ofCase[i]);
  const told = (some, i) => some.map((axis) => `${axis.name}=${axis.labels[axis.ofCase[i]]}`).join(", ");

  function draw() {
    const result = results[byId("result").selectedIndex];
    const axis = axes[byId("against").selectedIndex];
    const others = axes.filter((other) => other !== axis);
    const lines = new Map();
    for (const i of cases) {
      const name = told(others, i);
      if (!lines.has(name)) lines.set(name, []);
      lines.get(name).push(i);
    }
    const traces = [...lines].map(([name, members], slot) => {
      members.sort((a, b) => position(axis, a) - position(axis, b));
      const color = COLOURS[slot % COLOURS.length];
      const symbol = SYMBOLS[Math.floor(slot / COLOURS.length) % SYMBOLS.length];
      const isDoubtful = (i) => troubles[i] || result.figures[i][2] < 1;
      return {
        name: literal(name),
        x: members.map((i) => position(axis, i)),
        y: members.map((i) => result.figures[i][0]),
        error_y: { array: members.map((i) => result.figures[i][1]), visible: byId("bars").checked, thickness: 1, color },
        text: members.map((i) => [told(axes, i), `${result.words[i]} ${result.unit} ${troubles[i]}`].map(literal).join("<br>")),
        hovertemplate: "%{text}<extra></extra>",
        mode: axis.numbers ? "lines+markers" : "markers",
        line: { color, width: 1.3 },
        marker: { color, size: 8, symbol: members.map((i) => symbol + (isDoubtful(i) ? "-open" : "")) },
      };
    });
    const every = Math.ceil(axis.labels.length / MOST_TICKS);
    const ticks = [...axis.labels.keys()].filter((place) => place % every === 0);
    const frame = { automargin: true, zeroline: false, gridcolor: "#e8ebee", showline: true, linecolor: "#5a6472" };
    const layout = {
      font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1c2430" },
      margin: { l: 80, r: 28, t: 28, b: 50 },
      showlegend: others.length > 0,
      hovermode: "closest",
      xaxis: {
        ...frame,
        title: titled(axis),
        tickvals: ticks.map((place) => axis.numbers?.[place] ?? place),
        ticktext: ticks.map((place) => literal(axis.labels[place])),
      },
      yaxis: { ...frame, title: titled(result) },
    };
    Plotly.react("plot", traces, layout, CONFIG);
  }

  function sortBy(button) {
    const heading = button.parentElement;
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    document.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const { axis, result } = button.dataset;
    const value = (i) => (result ? results[result].figures[i][0] : position(axes[axis], i));
    const order = (a, b) => (value(a) === null) - (value(b) === null) || sign * (value(a) - value(b));
    body.append(...[...cases].sort(order).map((i) => rows[i]));
    if (result) {
      byId("result").selectedIndex = Number(result);
      draw();
    }
  }

  for (const button of document.querySelectorAll("th button")) button.addEventListener("click", () => sortBy(button));
  for (const id of ["result", "against", "bars"]) byId(id).addEventListener("change", draw);
  const differs = ({ words }) => new Set(words.filter(Boolean)).size > 1;
  byId("result").selectedIndex = Math.max(results.findIndex(differs), 0);
  draw();
})();
