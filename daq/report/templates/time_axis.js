// Plotly knows no time zones, and local time runs backwards when the clocks do. So the axis is in
// seconds since the start, and only its labels are local.
"use strict";

function timeAxis(start, offsets) {
  const DAY = 86400;
  const SPACINGS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200]
    .concat([1, 2, 4, 7, 14, 28, 91, 364].map((days) => days * DAY));
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

  const offsetAt = (x) => (offsets.findLast(([from]) => from <= x) || offsets[0])[1];
  const wall = (x) => new Date(Math.round((start + x + offsetAt(x)) * 1000));

  function stamp(x) {
    const text = wall(x).toISOString().slice(0, 19).replace("T", " ");
    const hours = offsetAt(x) / 3600;
    return offsets.length > 1 ? `${text} UTC${hours < 0 ? "" : "+"}${hours}` : text;
  }

  function ticks([left, right], most) {
    const spacing = SPACINGS.find((s) => (right - left) / s <= most) || right - left;
    const tickvals = [];
    offsets.forEach(([from, offset], place) => {
      const low = place ? Math.max(left, from) : left;
      const until = offsets[place + 1]?.[0] ?? Infinity;
      const first = Math.ceil((start + low + offset) / spacing) * spacing - start - offset;
      for (let x = first; x <= right && x < until; x += spacing) {
        if (!tickvals.length || x - tickvals.at(-1) > spacing / 2) tickvals.push(x);
      }
    });
    let lastDay = "";
    const ticktext = tickvals.map((x) => {
      const date = wall(x);
      const day = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
      const time = date.toISOString().slice(11, spacing < 60 ? 19 : 16);
      const isNewDay = day !== lastDay;
      lastDay = day;
      return spacing >= DAY ? day : isNewDay ? `${time}<br>${day}` : time;
    });
    return { tickvals, ticktext };
  }

  return { stamp, ticks };
}
