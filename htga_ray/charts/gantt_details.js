// What the page says of a bar, of a job and of the time in view.
const MOST_LISTED = 12; // of the operations in a batch
const COMMA = clock ? "\n" : ", "; // dates fill a line
const period = (since, until) => `${times.moment(since)} to ${times.moment(until)}`;
const labelOf = (operation) => (schedule.labels[operation] ? `: ${schedule.labels[operation]}` : "");

const operationsOf = (job) => {
  const [first, next] = schedule.firstOperation.slice(job, job + 2);
  return Array.from({ length: next - first }, (_, n) => first + n);
};
const spanOfJob = (job) => operationsOf(job)
  .reduce(([from, to], each) => [Math.min(from, start[each]), Math.max(to, end[each])], [Infinity, -Infinity]);

function standing(job) {
  if (job in late) return `late by ${times.length(late[job])}`;
  const spare = due[job] - spanOfJob(job)[1];
  return spare ? `on time with ${times.length(spare)} to spare` : "on time";
}

function lasting(operation) {
  const [length, paused] = [schedule.length[operation], schedule.paused[operation] ?? 0];
  if (paused < 0) return `${times.length(length)} from start to end, with any pauses`;
  return `lasting ${times.work(length - paused)}${paused ? `, plus ${times.length(paused)} of pauses` : ""}`;
}

// The operation that this one waits for, if there is any.
function awaitedBy(operation) {
  const { kinds, kind, other } = schedule.waits;
  return kinds[kind[operation]].at(-1) ? operation + other[operation] : undefined;
}

// The causes and the gaps are those of problem/holdups.py and problem/waits.py.
function waitLines(operation, isWholeBatch) {
  const { kinds, kind, gap, member } = schedule.waits;
  const [cause, then, resource, away] = kinds[kind[operation]];
  const [waiter, other] = [operation + (member[operation] ?? 0), awaitedBy(operation)];
  const nameOf = (each, isOwn) => `${isOwn ? "" : `job ${jobs[jobOf[each]]}, `}operation ${
    numberOf(each)}${schedule.labels[each] ? ` (${schedule.labels[each]})` : ""}`;
  const name = other === undefined ? "" : nameOf(other, !isWholeBatch && jobOf[other] === jobOf[operation]);
  const [on, at] = [`machine ${machines[machine[operation]]}`, times.moment(start[operation] - (gap[operation] ?? 0))];
  const until = gap[operation] ? `, until ${at}` : "";
  const predecessor = `${other in schedule.overlaps ? "the first part of " : ""}${name}`;
  const setup = setupOf.has(batchOf.get(operation)?.[0] ?? operation) ? ", and for its setup" : "";
  const ofBatch = {
    BEGUN: "Began before now",
    PLAN_START: gap[operation] ? `Ready from the plan's start, ${at}` : "Waits for nothing",
    MACHINE: `Waits for ${on}, behind ${name}${until}`,
    SETUP: `Waits for the setup of ${on}${name && `, behind ${name}`}${until}`,
    BLOCKED: `Waits for ${on}, blocked until the start of ${name}${setup}${gap[operation] ? `; it is free at ${at}` : ""}`,
    RESOURCE: `Waits for ${resources[resource]}, behind ${name}${until}`,
  };
  const ofMember = {
    FIXED_START: "for its fixed start",
    PREDECESSOR: `for ${predecessor}${until}`,
    LAG: `for ${predecessor} and the wait or transport after it${until}`,
    RELEASE: `for its job's release${until}`,
    MATERIAL: `for its material or its own release${until}`,
    OVERLAP: `so as not to overtake ${name}`,
    LONGEST_WAIT: `so as to keep its longest wait before ${name}`,
  };
  const subject = isWholeBatch || waiter !== operation ? `In the batch, ${nameOf(waiter)} waits` : "Waits";
  const gaps = {
    DOWNTIME: away < 0 ? `Then waits for the downtime of ${on} to end` : `Then waits for ${resources[away]} to be back`,
    SHORT_WINDOWS: "Then waits for enough time to run without a pause",
    IDLE: "Then idle by the plan's choice: no rule keeps it from starting sooner",
  };
  return [ofBatch[cause] ?? `${subject} ${ofMember[cause]}`, gaps[then]];
}

// The operation's machine and times, which it shares with the rest of its batch.
function timingLines(operation) {
  const leader = batchOf.get(operation)?.[0] ?? operation;
  const [from, to, setup, blocked] = [start[operation], end[operation], setupOf.get(leader), blockedOf.get(leader)];
  return [
    `Machine ${machines[machine[operation]]}`,
    `${period(from, to)}${COMMA}${lasting(operation)}`,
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
    job in due && `Job due ${times.due(due[job])}${COMMA}${standing(job)}`,
    ...waitLines(operation, false),
  ];
}

function batchLines(members) {
  const listed = members.slice(0, MOST_LISTED).map((member) => {
    const job = jobOf[member];
    return `Job ${jobs[job]}${markOf(job)}, operation ${numberOf(member)}${labelOf(member)}`;
  });
  const more = members.length - listed.length;
  const shared = [...timingLines(members[0]), ...waitLines(members[0], true)];
  return [`Batch of ${members.length} operations`, ...listed, more && `and ${more} more`, ...shared];
}

function detailsOf(bar) {
  const members = membersOf(bar);
  const lines = members.length > 1 ? batchLines(members) : operationLines(members[0]);
  return [...lines, isCritical(bar) && "On the critical path"].filter(Boolean).join("\n");
}

function jobText(job) {
  const [from, to] = spanOfJob(job);
  return `Job ${jobs[job]}: ${period(from, to)}.${job in due ? ` Due ${times.due(due[job])}, ${standing(job)}.` : ""}`;
}

const rangeText = () => [view.from, view.to].map((time) => times.moment(time, byId("day").value)).join(" to ");
