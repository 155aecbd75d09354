// Names reach the page only through textContent and fillText, so they are never markup.
const byId = (id) => document.getElementById(id);
const schedule = JSON.parse(byId("schedule").textContent);
const { jobs, machines, resources, machine, start, end, holds } = schedule;
const { timeScale, due, deadlines, fixed, late, clock, origin } = schedule;
const [canvas, scroller, tip] = [byId("gantt"), document.querySelector("main"), byId("tip")];
const pen = canvas.getContext("2d");
const [INK, MUTED, GRID, STRIPE] = ["#1b2430", "#5d6878", "#dfe3e9", "#f5f6f8"];
const [DOWN, SETUP, LATE, NOW] = ["#c5cad3cc", "#4a5566", "#d11a2a", "#0072b2"];
const MOST_LISTED = 12; // of the operations in a batch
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
const blockedOf = new Map(schedule.blocked.map(([operation, ...span]) => [operation, span]));
const batchOf = new Map(schedule.batches.flatMap((batch) => batch.map((member) => [member, batch])));

// Bars are numbered: first each operation, and then each hold of a resource.
const operationOf = [...start.keys(), ...holds.operation];
const [placeOf, endOf] = [machine.concat(holds.row), end.concat(holds.end)];
const places = machines.concat(resources);
const startOf = (bar) => start[operationOf[bar]];
const membersOf = (bar) => (!byJob && batchOf.get(bar)) || [operationOf[bar]];
const jobsOf = (bar) => membersOf(bar).map((operation) => jobOf[operation]);
const isCritical = (bar) => membersOf(bar).some((operation) => critical.has(operation));
const numberOf = (operation) => operation - schedule.firstOperation[jobOf[operation]] + 1;

// A row for each machine and resource, or for each job. Bars have the colour and the name of the other.
let byJob, rowNames, rowOf, rows;
function arrange() {
  byJob = byId("by").value === "job";
  [rowNames, rowOf] = byJob ? [jobs, jobOf] : [places, placeOf];
  rows = rowNames.map(() => []);
  rowOf.forEach((row, bar) => {
    if (membersOf(bar)[0] === operationOf[bar]) rows[row].push(bar); // one for a whole batch
  });
  byId("key").textContent = [
    !byJob && resources.length && "Resources are below the machines.",
    !byJob && batchOf.size && "Striped bars are batches.",
    schedule.downtime.length && "Grey is downtime.",
    !byJob && setupOf.size && "Dark bars are setups.",
    !byJob && blockedOf.size && "Thin bars block their machine.",
    Object.keys(fixed).length && "Triangles are fixed starts.",
    byJob && Object.keys(due).length && "Diamonds are due dates.",
    byJob && Object.keys(deadlines).length && "Red lines are deadlines.",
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

function laneOf(bar) {
  const [lane, lanes] = byJob ? [schedule.lane[bar], schedule.lanes[jobOf[bar]]] : [0, 1];
  const height = (0.74 * view.row) / lanes;
  return [yOf(rowOf[bar]) + 0.13 * view.row + lane * height, height];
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
    pen.fillStyle = LATE;
    for (const [job, time] of Object.entries(deadlines)) pen.fillRect(xOf(time) - 1, yOf(Number(job)), 3, view.row);
  } else {
    for (const [row, from, to] of schedule.downtime) shade(from, to, yOf(row) + 1, view.row - 2, DOWN);
    for (const [bar, from, to] of schedule.stalls) shade(from, to, ...laneOf(bar), DOWN);
  }
  pen.fillStyle = INK;
  for (const operation of Object.keys(fixed)) pen.fillText("▼", xOf(start[operation]), laneOf(operation)[0] + 2);
  if (schedule.now || origin) line(xOf(schedule.now), AXIS, xOf(schedule.now), yOf(rows.length), NOW);
}

// Names wait here until the downtime has been drawn over their bars.
const captions = [];

// A batch names its operations or its jobs, or at least says how many it holds.
function captionsOf(bar, width) {
  const members = membersOf(bar);
  if (members.length === 1) {
    const name = byJob ? machines[machine[bar]] : jobs[jobOf[members[0]]];
    return [width > 56 ? shortened(name, width - 6) : name];
  }
  const [count, names] = [`${members.length}×`, jobsOf(bar).map((job) => jobs[job])];
  const operations = members.map((member, index) => `${names[index]} (${numberOf(member)})`);
  return [`${count} ${operations.join(", ")}`, `${count} ${names.join(", ")}`, count];
}

function drawBar(bar, followed, outlined) {
  const own = jobsOf(bar);
  const left = Math.max(xOf(startOf(bar)), view.left - 4);
  const width = Math.max(Math.min(xOf(endOf[bar]), view.width) - left - 1, 1);
  const [top, height] = laneOf(bar);
  pen.globalAlpha = followed < 0 || own.includes(followed) ? 1 : 0.15;
  if (outlined) {
    pen.fillStyle = INK;
    pen.fillRect(left - 0.5, top - 2, width + 2, height + 4);
  }
  const [inset, stripe] = [outlined && width > 8 ? 1 : 0, height / own.length];
  own.forEach((job, index) => {
    const [from, to] = [index, index + 1].map((edge) => Math.round(top + edge * stripe));
    pen.fillStyle = schedule.colours[byJob ? machine[bar] : job];
    pen.fillRect(left + 0.5 + inset, from, width - 2 * inset, Math.max(to - from, 1));
  });
  if (own.length > 1 && !outlined) {
    pen.strokeStyle = MUTED;
    pen.strokeRect(left + 0.5, top, width, height);
  }
  if (!byJob && own.some((job) => job in late)) shade(startOf(bar), endOf[bar], top + height - 3, 3, LATE);
  if (width < 8 || height < 10) return;
  const name = captionsOf(bar, width).find((text) => pen.measureText(text).width <= width - 2);
  if (name) captions.push([pen.globalAlpha, name, left + 0.5 + width / 2, top + height / 2 + 1]);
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
  for (const [operation, span] of byJob ? [] : blockedOf) {
    const [top, height] = laneOf(operation);
    pen.globalAlpha = followed < 0 || jobsOf(operation).includes(followed) ? 1 : 0.15;
    shade(...span, top + 0.35 * height, 0.3 * height, schedule.colours[jobOf[operation]]);
  }
  const shown = rows.slice(first, last + 1).flat()
    .filter((bar) => endOf[bar] >= view.from && xOf(startOf(bar)) <= view.width);
  for (const bar of shown) {
    if (!(marked && isCritical(bar))) drawBar(bar, followed, false);
  }
  if (marked) {
    // Across hundreds of orders, the links would hide the bars and the marks of the days.
    pen.globalAlpha = followed < 0 && !(clock && rows.length > 60) ? 1 : 0.15;
    schedule.critical.slice(1).forEach((after, index) => {
      const before = schedule.critical[index];
      const [from, to] = [yOf(rowOf[before] + 0.5), yOf(rowOf[after] + 0.5)];
      // A resource may pass to the next operation before the last has ended.
      line(xOf(Math.min(end[before], start[after])), from, xOf(start[after]), to, INK);
    });
    for (const bar of shown) if (isCritical(bar)) drawBar(bar, followed, true);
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
  pen.fillStyle = MUTED;
  if (!byJob && resources.length) pen.fillRect(0, yOf(machines.length) - 1, view.width, 2);
  pen.clearRect(0, 0, view.width, AXIS);
  // The heading gives way to the first time, which reaches over the names.
  const heading = byJob ? "Job" : first < machines.length ? "Machine" : "Resource";
  const edges = marks.flatMap(([time, ...lines]) => lines.map((text) => xOf(time) - pen.measureText(text).width / 2));
  const right = Math.min(view.left - 6, ...edges) - 8;
  if (right >= pen.measureText(heading).width) pen.fillText(heading, right, AXIS / 2);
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
  const widest = rowNames.reduce((most, name) => Math.max(most, pen.measureText(name).width), clock ? 84 : 56);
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
function barAt({ offsetX, offsetY }) {
  if (offsetX < view.left - 3 || offsetY < AXIS) return undefined;
  const time = timeAt(offsetX);
  let [nearest, least] = [undefined, 3 / perTick()];
  for (const bar of rows[rowAt(offsetY)] ?? []) {
    const instant = startOf(bar) === endOf[bar] ? 2 / perTick() : 0;
    const distance = Math.max(startOf(bar) - time, time - endOf[bar], 0) - instant;
    const [top, height] = laneOf(bar);
    const isInLane = Math.abs(offsetY - top - height / 2) <= height / 2 + 0.13 * view.row + 1;
    if (isInLane && distance < least) [nearest, least] = [bar, distance];
  }
  return nearest;
}

const COMMA = clock ? "\n" : ", "; // dates fill a line
const period = (since, until) => `${times.moment(since)} to ${times.moment(until)}`;
const labelOf = (operation) => (schedule.labels[operation] ? `: ${schedule.labels[operation]}` : "");

// The operation's machine and times, which it shares with the rest of its batch.
function timingLines(operation) {
  const leader = batchOf.get(operation)?.[0] ?? operation;
  const [from, to, setup, blocked] = [start[operation], end[operation], setupOf.get(leader), blockedOf.get(leader)];
  return [
    `Machine ${machines[machine[operation]]}`,
    `${period(from, to)}${COMMA}lasting ${times.length(to - from)}`,
    setup && `Setup from ${period(...setup)}`,
    blocked && `Blocks the machine until ${times.moment(blocked[1])}`,
  ];
}

function holdLines(operation) {
  const lines = [];
  for (let hold = holds.operation.indexOf(operation); holds.operation[hold] === operation; hold++) {
    const [row, until] = [holds.row[hold], holds.end[hold]];
    lines.push(`Holds ${places[row]}${until < end[operation] ? ` until ${times.moment(until)}` : ""}`);
    const away = schedule.downtime.filter(([own, from]) => own === row && start[operation] < from && from < until);
    const lost = away.reduce((sum, [, from, to]) => sum + to - from, 0);
    if (lost) lines.push(`Pauses for ${times.length(lost)} while ${places[row]} is away`);
  }
  return lines;
}

function operationLines(operation) {
  const [job, batch, release] = [jobOf[operation], batchOf.get(operation), schedule.releases[operation]];
  const [first, next] = schedule.firstOperation.slice(job, job + 2);
  return [
    `Job ${jobs[job]}`,
    `Operation ${numberOf(operation)} of ${next - first}${labelOf(operation)}`,
    schedule.steps[operation] && `Step ${schedule.steps[operation]}`,
    ...timingLines(operation),
    ...holdLines(operation),
    batch && `In a batch of ${batch.length}`,
    release && `May start from ${times.moment(release)}`,
    operation in fixed && `Fixed to start at ${times.moment(fixed[operation])}`,
    operation in schedule.maxWaits && `May then wait for at most ${times.length(schedule.maxWaits[operation])}`,
    operation in schedule.overlaps && `Successors may start after ${schedule.overlaps[operation]} of it`,
    job in deadlines && `Job's deadline ${times.moment(deadlines[job])}`,
    job in due && `Job due ${times.due(due[job])}${job in late ? `${COMMA}late by ${times.length(late[job])}` : ""}`,
  ];
}

function batchLines(members) {
  const listed = members.slice(0, MOST_LISTED).map((member) => {
    const job = jobOf[member];
    return `Job ${jobs[job]}${job in late ? " (late)" : ""}, operation ${numberOf(member)}${labelOf(member)}`;
  });
  const more = members.length - listed.length;
  return [`Batch of ${members.length} operations`, ...listed, more && `and ${more} more`, ...timingLines(members[0])];
}

function describe(event) {
  const bar = barAt(event);
  tip.hidden = bar === undefined;
  if (tip.hidden) return;
  const members = membersOf(bar);
  const lines = members.length > 1 ? batchLines(members) : operationLines(members[0]);
  tip.textContent = [...lines, isCritical(bar) && "On the critical path"].filter(Boolean).join("\n");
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
    // Each click follows the bar's next job, and after the last, none.
    const bar = barAt(event);
    const own = bar === undefined ? [] : [...new Set(jobsOf(bar))];
    byId("job").value = own[own.indexOf(Number(byId("job").value)) + 1] ?? -1;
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
