// The schedule, and how it is drawn.
// Names reach the page only through textContent and fillText, so they are never markup.
const byId = (id) => document.getElementById(id);
const schedule = JSON.parse(byId("schedule").textContent);
const { jobs, machines, resources, machine, start, holds } = schedule;
const end = start.map((time, operation) => time + schedule.length[operation]);
const { timeScale, due, deadlines, fixed, late, clock, origin } = schedule;
const [canvas, scroller, tip] = [byId("gantt"), document.querySelector("main"), byId("tip")];
const pen = canvas.getContext("2d");
const [INK, MUTED, GRID, STRIPE] = ["#1b2430", "#5d6878", "#dfe3e9", "#f5f6f8"];
const [DOWN, SETUP, LATE, NOW] = ["#c5cad3cc", "#4a5566", "#d11a2a", "#0072b2"];
const [AXIS, RIGHT, FONT] = [clock ? 38 : 24, clock ? 36 : 24, "12px system-ui, sans-serif"];

const makespan = end.reduce((latest, time) => Math.max(latest, time), 1);
const times = clock ? dateTimes(timeScale, clock) : numberTimes(timeScale, makespan);
const critical = new Set(schedule.critical);
const markOf = (job) => (job in late ? " (late)" : job in due ? " (on time)" : "");
const jobOf = [];
jobs.forEach((name, job) => {
  byId("job").add(new Option(name + markOf(job), job));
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
}

// `top` is how far the rows have scrolled, and `bar` is the one that a finger or the keys have picked.
const view = { from: origin, to: makespan, left: 0, top: 0, width: 0, height: 0, row: 0, bar: undefined };
const perTick = () => (view.width - view.left - RIGHT) / (view.to - view.from);
const xOf = (time) => view.left + (time - view.from) * perTick();
const timeAt = (x) => view.from + (x - view.left) / perTick();
const yOf = (row) => AXIS + row * view.row - view.top;
const rowAt = (y) => Math.floor((y + view.top - AXIS) / view.row);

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

const boxOf = (bar) => [Math.max(xOf(startOf(bar)), 0), Math.min(xOf(endOf[bar]), view.width), ...laneOf(bar)];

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

const alphaOf = (bar, followed) => (followed < 0 || jobsOf(bar).includes(followed) ? 1 : 0.15);

function drawBar(bar, followed, outlined) {
  const own = jobsOf(bar);
  const left = Math.max(xOf(startOf(bar)), view.left - 4);
  const width = Math.max(Math.min(xOf(endOf[bar]), view.width) - left - 1, 1);
  const [top, height] = laneOf(bar);
  pen.globalAlpha = alphaOf(bar, followed);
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
    Object.assign(pen, { strokeStyle: MUTED, lineWidth: 1 });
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
    pen.globalAlpha = alphaOf(operation, followed);
    shade(...span, top + 0.2 * height, 0.6 * height, SETUP);
  }
  for (const [operation, span] of byJob ? [] : blockedOf) {
    const [top, height] = laneOf(operation);
    pen.globalAlpha = alphaOf(operation, followed);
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
  if (view.bar !== undefined) {
    const [left, right, top, height] = boxOf(view.bar);
    Object.assign(pen, { strokeStyle: NOW, lineWidth: 3 });
    pen.strokeRect(left - 2, top - 2, right - left + 4, height + 4);
  }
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
}

function resize(width, height, ratio) {
  Object.assign(view, { width, height });
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: FONT, textBaseline: "middle" });
  const widest = rowNames.reduce((most, name) => Math.max(most, pen.measureText(name).width), clock ? 84 : 56);
  view.left = Math.ceil(Math.min(widest, width / 4)) + 20;
}

const rowHeight = (height) => Math.max(18, Math.min(56, Math.floor((height - AXIS - 4) / rows.length)));
