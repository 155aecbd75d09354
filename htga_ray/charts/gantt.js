// Names reach the page only through textContent and fillText, so they are never markup.
const byId = (id) => document.getElementById(id);
const schedule = JSON.parse(byId("schedule").textContent);
const { jobs, machines, machine, start, end, timeScale, due, late, clock, origin } = schedule;
const [canvas, scroller, tip] = [byId("gantt"), document.querySelector("main"), byId("tip")];
const pen = canvas.getContext("2d");
const [INK, MUTED, GRID, STRIPE] = ["#1b2430", "#5d6878", "#dfe3e9", "#f5f6f8"];
const [DOWN, SETUP, LATE, NOW] = ["#c5cad3cc", "#4a5566", "#d11a2a", "#0072b2"];
const [AXIS, RIGHT, FONT] = [clock ? 38 : 24, clock ? 36 : 24, "12px system-ui, sans-serif"];

const makespan = end.reduce((latest, time) => Math.max(latest, time), 1);
const times = clock ? dateTimes(timeScale, clock) : numberTimes(timeScale, makespan);
const critical = new Set(schedule.critical);
const jobOf = [];
jobs.forEach((name, job) => {
  byId("job").add(new Option(job in late ? `${name} (late)` : name, job));
  while (jobOf.length < schedule.firstOperation[job + 1]) jobOf.push(job);
});
const setupOf = new Map(schedule.setups.map(([operation, ...span]) => [operation, span]));

// A row for each machine, or for each job. Bars have the colour and the name of the other.
let byJob, rowNames, rowOf, rows;
function arrange() {
  byJob = byId("by").value === "job";
  [rowNames, rowOf] = byJob ? [jobs, jobOf] : [machines, machine];
  rows = rowNames.map(() => []);
  rowOf.forEach((row, operation) => rows[row].push(operation));
  byId("key").textContent = [
    schedule.downtime.length && "Grey is downtime.",
    !byJob && setupOf.size && "Dark bars are setups.",
    byJob && Object.keys(due).length && "Diamonds are due dates.",
    Object.keys(late).length && (byJob ? "Red is time late." : "Red marks a late job."),
    (schedule.now || origin) && "The blue line is now.",
  ].filter(Boolean).join(" ");
  layOut();
}

const view = { from: origin, to: makespan, left: 0, width: 0, height: 0, row: 0 };
const perTick = () => (view.width - view.left - RIGHT) / (view.to - view.from);
const xOf = (time) => view.left + (time - view.from) * perTick();
const timeAt = (x) => view.from + (x - view.left) / perTick();
const yOf = (row) => AXIS + row * view.row - scroller.scrollTop;
const rowAt = (y) => Math.floor((y + scroller.scrollTop - AXIS) / view.row);

function shortened(name, room) {
  const letters = Array.from(name);
  let text = name;
  for (let keep = Math.min(letters.length >> 1, 40); keep > 0; keep--) {
    if (pen.measureText(text).width <= room) break;
    text = `${letters.slice(0, keep - 1).join("")}…${letters.slice(-keep).join("")}`;
  }
  return text;
}

function line(x0, y0, x1, y1, colour) {
  pen.strokeStyle = colour;
  pen.lineWidth = 1;
  pen.beginPath();
  pen.moveTo(Math.round(x0) + 0.5, y0);
  pen.lineTo(Math.round(x1) + 0.5, y1);
  pen.stroke();
}

function laneOf(operation) {
  const [lane, lanes] = byJob ? [schedule.lane[operation], schedule.lanes[jobOf[operation]]] : [0, 1];
  const height = (0.74 * view.row) / lanes;
  return [yOf(rowOf[operation]) + 0.13 * view.row + lane * height, height];
}

function shade(from, to, top, height, colour) {
  const [left, right] = [Math.max(xOf(from), 0), Math.min(xOf(to), view.width)];
  pen.fillStyle = colour;
  if (right > left) pen.fillRect(left, top, right - left, height);
}

function drawCalendar() {
  pen.globalAlpha = 1;
  if (byJob) {
    for (const [operation, from, to] of schedule.pauses) shade(from, to, ...laneOf(operation), DOWN);
    for (const [job, time] of Object.entries(due)) {
      const y = yOf(Number(job) + 0.9);
      if (job in late) shade(time, time + late[job], y - 1, 3, LATE);
      pen.fillStyle = INK;
      pen.fillText("◆", xOf(time), y);
    }
  } else {
    for (const [row, from, to] of schedule.downtime) shade(from, to, yOf(row) + 1, view.row - 2, DOWN);
  }
  if (schedule.now || origin) line(xOf(schedule.now), AXIS, xOf(schedule.now), yOf(rows.length), NOW);
}

// Names wait here until the downtime has been drawn over their bars.
const captions = [];

function drawBar(operation, followed, outlined) {
  const job = jobOf[operation];
  const left = Math.max(xOf(start[operation]), view.left - 4);
  const width = Math.max(Math.min(xOf(end[operation]), view.width) - left - 1, 1);
  const [top, height] = laneOf(operation);
  const [other, names] = byJob ? [machine[operation], machines] : [job, jobs];
  pen.globalAlpha = followed < 0 || followed === job ? 1 : 0.15;
  if (outlined) {
    pen.fillStyle = INK;
    pen.fillRect(left - 0.5, top - 2, width + 2, height + 4);
  }
  const inset = outlined && width > 8 ? 1 : 0;
  pen.fillStyle = schedule.colours[other];
  pen.fillRect(left + 0.5 + inset, top, width - 2 * inset, height);
  if (!byJob && job in late) shade(start[operation], end[operation], top + height - 3, 3, LATE);
  if (width < 8 || height < 10) return;
  const name = width > 56 ? shortened(names[other], width - 6) : names[other];
  if (pen.measureText(name).width <= width - 2) {
    captions.push([pen.globalAlpha, name, left + 0.5 + width / 2, top + height / 2 + 1]);
  }
}

function draw() {
  const first = Math.max(0, rowAt(AXIS));
  const last = Math.min(rows.length - 1, rowAt(view.height));
  const [followed, marked] = [Number(byId("job").value), byId("critical").checked];
  const [marks, bottom] = [times.marks(view.from, view.to, perTick()), yOf(rows.length)];
  pen.clearRect(0, 0, view.width, view.height);
  pen.textAlign = "center";
  pen.fillStyle = STRIPE;
  for (let row = first + (first % 2); row <= last; row += 2) {
    pen.fillRect(view.left, yOf(row), view.width, view.row);
  }
  for (const [time] of marks) line(xOf(time), AXIS, xOf(time), bottom, GRID);
  line(xOf(makespan), AXIS, xOf(makespan), bottom, MUTED);

  for (const [operation, span] of byJob ? [] : setupOf) {
    const [top, height] = laneOf(operation);
    shade(...span, top + 0.2 * height, 0.6 * height, SETUP);
  }
  const shown = rows.slice(first, last + 1).flat()
    .filter((operation) => end[operation] >= view.from && xOf(start[operation]) <= view.width);
  for (const operation of shown) {
    if (!(marked && critical.has(operation))) drawBar(operation, followed, false);
  }
  if (marked) {
    // Across hundreds of orders, the links would hide the bars and the marks of the days.
    pen.globalAlpha = followed < 0 && !(clock && rows.length > 60) ? 1 : 0.15;
    schedule.critical.slice(1).forEach((after, index) => {
      const before = schedule.critical[index];
      const [from, to] = [yOf(rowOf[before] + 0.5), yOf(rowOf[after] + 0.5)];
      line(xOf(end[before]), from, xOf(start[after]), to, INK);
    });
    for (const operation of shown) if (critical.has(operation)) drawBar(operation, followed, true);
  }

  drawCalendar();
  pen.fillStyle = INK;
  for (const [alpha, ...caption] of captions.splice(0)) {
    pen.globalAlpha = alpha;
    pen.fillText(...caption);
  }
  pen.globalAlpha = 1;
  pen.clearRect(0, 0, view.left - 1, view.height);
  pen.textAlign = "right";
  pen.fillStyle = INK;
  for (let row = first; row <= last; row++) {
    pen.fillText(shortened(rowNames[row], view.left - 20), view.left - 8, yOf(row + 0.5));
  }
  pen.clearRect(0, 0, view.width, AXIS);
  pen.fillStyle = MUTED;
  pen.fillText(byJob ? "Job" : "Machine", view.left - 14, AXIS / 2);
  pen.textAlign = "center";
  for (const [time, ...lines] of marks) {
    lines.forEach((text, index) => pen.fillText(text, xOf(time), 12 + 15 * index));
  }
  byId("range").textContent = `${times.moment(view.from)} to ${times.moment(view.to)}`;
}

function layOut() {
  view.height = scroller.clientHeight;
  view.row = Math.max(18, Math.min(56, Math.floor((view.height - AXIS - 4) / rows.length)));
  // The canvas stays the size of the window, however many machines scroll past it.
  byId("rows").style.height = `${Math.max(view.height, AXIS + rows.length * view.row + 4)}px`;
  view.width = scroller.clientWidth;
  if (view.width < 160) return; // in a frame that is not on show yet
  const ratio = window.devicePixelRatio || 1;
  Object.assign(canvas, { width: view.width * ratio, height: view.height * ratio });
  Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: FONT, textBaseline: "middle" });
  const widest = rowNames.reduce((most, name) => Math.max(most, pen.measureText(name).width), 56);
  view.left = Math.ceil(Math.min(widest, view.width / 4)) + 20;
  draw();
}

function show(from, span) {
  view.from = Math.max(origin, Math.min(from, makespan - span));
  view.to = view.from + span;
  tip.hidden = true;
  draw();
}

function zoom(factor, about = (view.from + view.to) / 2) {
  const before = view.to - view.from;
  const span = Math.min(makespan - origin, Math.max(times.leastSpan, before / factor));
  show(about - ((about - view.from) * span) / before, span);
}

const pan = (ticks) => show(view.from + ticks, view.to - view.from);

// The nearest bar within a few pixels, so that the shortest can be pointed at too.
function operationAt({ offsetX, offsetY }) {
  if (offsetX < view.left - 3 || offsetY < AXIS) return undefined;
  const time = timeAt(offsetX);
  let [nearest, least] = [undefined, 3 / perTick()];
  for (const operation of rows[rowAt(offsetY)] ?? []) {
    const instant = start[operation] === end[operation] ? 2 / perTick() : 0;
    const distance = Math.max(start[operation] - time, time - end[operation], 0) - instant;
    const [top, height] = laneOf(operation);
    const isInLane = Math.abs(offsetY - top - height / 2) <= height / 2 + 0.13 * view.row + 1;
    if (isInLane && distance < least) [nearest, least] = [operation, distance];
  }
  return nearest;
}

function describe(event) {
  const operation = operationAt(event);
  tip.hidden = operation === undefined;
  if (tip.hidden) return;
  const job = jobOf[operation];
  const [first, next] = schedule.firstOperation.slice(job, job + 2);
  const [from, to] = [start[operation], end[operation]];
  const [label, setup] = [schedule.labels[operation], setupOf.get(operation)];
  const span = (since, until) => `${times.moment(since)} to ${times.moment(until)}`;
  const comma = clock ? "\n" : ", "; // dates fill a line
  tip.textContent = [
    `Job ${jobs[job]}`,
    `Operation ${operation - first + 1} of ${next - first}${label ? `: ${label}` : ""}`,
    schedule.steps[operation] && `Step ${schedule.steps[operation]}`,
    `Machine ${machines[machine[operation]]}`,
    `${span(from, to)}${comma}lasting ${times.length(to - from)}`,
    setup && `Setup from ${span(...setup)}`,
    job in due && `Job due ${times.due(due[job])}${job in late ? `${comma}late by ${times.length(late[job])}` : ""}`,
    critical.has(operation) && "On the critical path",
  ].filter(Boolean).join("\n");
  const place = (at, size, room) => `${Math.max(0, at + size + 20 > room ? at - size - 12 : at + 12)}px`;
  tip.style.left = "0"; // measured where the window's edge cannot squeeze it
  tip.style.top = place(event.clientY, tip.offsetHeight, window.innerHeight);
  tip.style.left = place(event.clientX, tip.offsetWidth, window.innerWidth);
}

let drag = null;
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  drag = { x: event.clientX, y: event.clientY, from: view.from, top: scroller.scrollTop };
};
canvas.onpointermove = (event) => {
  if (!drag) return describe(event);
  const [across, down] = [event.clientX - drag.x, event.clientY - drag.y];
  drag.moved ||= Math.hypot(across, down) > 3;
  scroller.scrollTop = drag.top - down;
  show(drag.from - across / perTick(), view.to - view.from);
};
canvas.onpointerup = (event) => {
  if (drag && !drag.moved) {
    const job = jobOf[operationAt(event)] ?? -1;
    byId("job").value = job === Number(byId("job").value) ? -1 : job;
    draw();
    describe(event);
  }
  drag = null;
};
canvas.onpointercancel = () => { drag = null; };
canvas.onpointerleave = () => { tip.hidden = true; };
canvas.addEventListener("wheel", (event) => {
  if (event.offsetX < view.left) return; // over the names, the wheel scrolls
  event.preventDefault();
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX / perTick());
  else zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), timeAt(event.offsetX));
}, { passive: false });
canvas.onkeydown = ({ key }) => {
  const stride = (view.to - view.from) / 8;
  if (key === "+" || key === "-") zoom(key === "+" ? 2 : 0.5);
  if (key === "ArrowLeft" || key === "ArrowRight") pan(key === "ArrowLeft" ? -stride : stride);
};
byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("reset").onclick = () => {
  byId("job").value = -1;
  show(origin, makespan - origin);
};
byId("job").onchange = byId("critical").onchange = scroller.onscroll = draw;
if (clock) tip.style.maxWidth = "460px";
byId("by").value = schedule.by;
byId("by").onchange = arrange;
arrange();
new ResizeObserver(layOut).observe(scroller);
