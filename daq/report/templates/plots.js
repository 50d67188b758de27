// Draws each <figure> from the channels whose buttons are pressed, on one shared time range.
"use strict";

(function () {
  // Dashes tell channels apart once the colours are used up.
  const DASHES = [["solid", "solid"], ["dash", "dashed"], ["dot", "dotted"]];
  const MARGIN = { l: 110, r: 28, t: 22, b: 40 };
  const LANE_HEIGHT = 30, PLOT_HEIGHT = 290, LETTER_WIDTH = 6.5, PRINT_WIDTH = 680;
  const CONFIG = { ...plotConfig("plot"), doubleClick: "autosize" };

  const data = JSON.parse(document.getElementById("plot-data").textContent);
  const channels = new Map(data.channels.map((channel) => [channel.name, channel]));
  const axis = timeAxis(data.start, data.offsets);
  const figures = [...document.querySelectorAll("#plots figure")];
  const lines = new Map();
  let range = [0, data.span];
  let isPrinting = false;

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const isPressed = (button) => button.getAttribute("aria-pressed") === "true";

  function points(name) {
    if (!lines.has(name)) {
      const { times, values } = channels.get(name);
      const x = Array.from(new Uint32Array(bytes(times)), (ticks) => ticks * data.tick);
      const y = Array.from(new Float32Array(bytes(values)), (v) => (Number.isNaN(v) ? null : v));
      lines.set(name, { x, y, text: x.map(axis.stamp) });
    }
    return lines.get(name);
  }

  function lineTraces(button, unit) {
    const name = button.dataset.channel;
    const { x, y, text } = points(name);
    const color = COLOURS[button.colourSlot % COLOURS.length];
    const [dash, border] = DASHES[Math.floor(button.colourSlot / COLOURS.length) % DASHES.length];
    button.style.setProperty("--colour", color);
    button.style.setProperty("--dash", border);
    const shared = {
      name: literal(name),
      meta: [literal(unit)],
      hovertemplate: "%{fullData.name}: %{y:.6~g} %{meta[0]}<br>%{text}<extra></extra>",
    };
    const shape = channels.get(name).isHeld ? "hv" : "linear";
    const traces = [{ ...shared, x, y, text, mode: "lines", line: { color, dash, shape, width: 1.3 } }];
    // A reading with a gap on both sides has no line to show it.
    const alone = [...y.keys()].filter((i) => y[i] !== null && y[i - 1] == null && y[i + 1] == null);
    if (alone.length) {
      const [xs, ys, texts] = [x, y, text].map((array) => alone.map((i) => array[i]));
      traces.push({ ...shared, x: xs, y: ys, text: texts, mode: "markers", marker: { color, size: 4 } });
    }
    return traces;
  }

  // A state holds until the next point. Its height in the lane is its place in the list of states.
  function laneTraces(button, lane) {
    const name = button.dataset.channel;
    const { x, y, text } = points(name);
    const { states } = channels.get(name);
    const base = -lane - 0.35;
    const level = (state) => base + (0.7 * state) / Math.max(states.length - 1, 1);
    const known = { x: [], y: [] }, unknown = { x: [], y: [] };
    for (let i = 0, next = 0; i < x.length; i = next) {
      while (next < x.length && y[next] === y[i]) next++;
      const [area, top] = y[i] === null ? [unknown, base + 0.7] : [known, level(y[i])];
      const until = x[next] ?? data.span;
      area.x.push(x[i], x[i], until, until);
      area.y.push(base, top, top, base);
    }
    const filled = { mode: "lines", fill: "toself", hoverinfo: "skip", name: literal(name) };
    return [
      { ...filled, ...known, fillcolor: "#7fb8d8", line: { color: COLOURS[0], width: 0.6, simplify: false } },
      { ...filled, ...unknown, fillcolor: "#d5d8dc", line: { width: 0 } },
      {
        x,
        y: y.map((state) => level(state ?? 0)),
        text: y.map((state, i) => `${literal(`${name}: ${states[state] ?? "unknown"}`)}<br>${text[i]}`),
        mode: "lines",
        line: { color: COLOURS[0], width: 0 },
        hovertemplate: "%{text}<extra></extra>",
      },
    ];
  }

  function stepMarks(width) {
    const shapes = [], annotations = [];
    data.steps.forEach(([name, from, until], place) => {
      const x0 = Math.max(from, range[0]), x1 = Math.min(until, range[1]);
      const pixels = ((x1 - x0) / (range[1] - range[0])) * width;
      if (pixels < 3) return;
      const fillcolor = place % 2 ? "rgba(90,100,114,0.04)" : "rgba(90,100,114,0.13)";
      shapes.push({ type: "rect", layer: "below", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor, line: { width: 0 } });
      const room = Math.floor(pixels / LETTER_WIDTH);
      if (room < Math.min(name.length, 4)) return;
      const label = name.length <= room ? name : `…${name.slice(1 - room)}`;
      annotations.push({
        x: (x0 + x1) / 2, y: 1, yref: "paper", yanchor: "bottom", showarrow: false,
        text: literal(label), hovertext: literal(name), font: { size: 11 },
      });
    });
    return { shapes, annotations };
  }

  function draw(figure) {
    const plot = figure.querySelector(".plot");
    const shown = [...figure.querySelectorAll("[data-channel]")].filter(isPressed);
    figure.classList.toggle("empty", !shown.length);
    if (!shown.length) return Promise.resolve();
    // A channel keeps its colour while others come and go.
    for (const button of shown.filter((b) => b.colourSlot === undefined)) {
      let slot = 0;
      while (shown.some((other) => other.colourSlot === slot)) slot++;
      button.colourSlot = slot;
    }
    const isLanes = figure.classList.contains("lanes");
    const { unit } = figure.dataset;
    const width = isPrinting ? PRINT_WIDTH : figure.clientWidth;
    const inner = width - MARGIN.l - MARGIN.r;
    const frame = { gridcolor: "rgba(90,100,114,0.18)", linecolor: "#5a6472", showline: true, zeroline: false };
    const yaxis = isLanes
      ? {
          range: [0.5 - shown.length, 0.5], fixedrange: true, showgrid: false,
          tickvals: shown.map((_, lane) => -lane),
          ticktext: shown.map((button) => laneLabel(button.dataset.channel)),
          tickfont: { size: 11 },
        }
      : {
          title: { text: literal(unit) }, ticks: "outside", exponentformat: "power",
          rangemode: unit === "%" ? "tozero" : "normal", ...figure.zoomY,
        };
    const layout = {
      width,
      height: isLanes ? shown.length * LANE_HEIGHT + MARGIN.t + MARGIN.b : PLOT_HEIGHT,
      margin: MARGIN,
      font: { family: getComputedStyle(figure).fontFamily, size: 12, color: "#1c2430" },
      showlegend: false,
      hovermode: "closest",
      dragmode: plot.layout?.dragmode ?? "zoom",
      xaxis: { ...frame, type: "linear", range: [...range], ticks: "outside", ...axis.ticks(range, inner / 70) },
      yaxis: { ...frame, ...yaxis },
      ...stepMarks(inner),
    };
    // The first channel goes on top, so that a setpoint does not hide the reading that follows it.
    const traces = isLanes ? shown.flatMap(laneTraces) : shown.reverse().flatMap((b) => lineTraces(b, unit));
    const isNew = !plot.layout;
    const drawn = Plotly.react(plot, traces, layout, CONFIG);
    if (isNew) plot.on("plotly_relayout", (change) => follow(figure, change));
    return drawn;
  }

  function laneLabel(name) {
    const { states } = channels.get(name);
    return literal(states.length === 2 && states[1] !== "on" ? `${name} ${states[1]}` : name);
  }

  const drawAll = () => Promise.all(figures.map(draw));

  function follow(figure, change) {
    const { xaxis, yaxis } = figure.querySelector(".plot").layout;
    const moved = (name) => Object.keys(change).some((key) => key.startsWith(`${name}.range`));
    if (change["xaxis.autorange"]) {
      range = [0, data.span];
      for (const each of figures) each.zoomY = {};
    } else if (moved("xaxis") || moved("yaxis")) {
      range = [...xaxis.range];
      if (moved("yaxis")) figure.zoomY = { range: [...yaxis.range] };
    } else {
      return;
    }
    drawAll();
  }

  function press(button, isOn) {
    button.setAttribute("aria-pressed", isOn);
    if (!isOn) button.colourSlot = undefined;
  }

  for (const figure of figures) {
    const buttons = [...figure.querySelectorAll("[data-channel]")];
    const others = buttons.filter((button) => !isPressed(button));
    figure.querySelector(".legend").addEventListener("click", (event) => {
      const button = event.target.closest("button");
      if (!button) return;
      if (buttons.includes(button)) {
        press(button, !isPressed(button));
      } else {
        const isAll = others.every(isPressed);
        for (const other of others) press(other, !isAll);
      }
      const all = figure.querySelector(".all");
      if (all) all.textContent = others.every(isPressed) ? "show fewer" : "show all";
      draw(figure);
    });
  }

  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(drawAll, 200);
  });
  addEventListener("beforeprint", () => {
    for (const details of document.querySelectorAll("details.printed")) details.open = true;
    isPrinting = true;
    drawAll();
  });
  addEventListener("afterprint", () => {
    isPrinting = false;
    drawAll();
  });
  drawAll();
})();
