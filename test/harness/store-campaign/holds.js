// Judges what holders saw, in true time. A hold lasts `from` when a call handed out a signal `until` that aborted. It is
// of one `key` at the revision `token`, and has a `name` if it is a lock or a term. Nobody changes such keys by hand.

const show = JSON.stringify;

/** What is wrong, as a list of `{ rule, what }`. */
export function checkHolds({ holds, leaderReads = [], changes }) {
  const faults = [];
  const fail = (rule, what) => void faults.push({ rule, what });

  for (const hold of holds) {
    const end = endOf(hold, changes);
    if (end?.seenAt < hold.until && hold.from < hold.until) {
      fail("signal", `${show(hold)} was live when its key went, at ${end.seenAt}`);
    }
  }

  const turns = turnsIn(holds);
  for (const turn of turns) {
    const put = changes.find(({ key, type }) => key === turn.key && type === "put");
    if (put && put.revision !== turn.token) fail("tokens", `${show(turn)} has a key of revision ${put.revision}`);
  }
  for (const [i, later] of turns.entries()) {
    for (const earlier of turns.slice(0, i).filter(({ name }) => name === later.name)) {
      if (earlier.until > later.from) fail("exclusion", `${show(earlier)} overlaps ${show(later)}`);
      if (earlier.token >= later.token) fail("tokens", `${show(later)} came after ${show(earlier)}`);
    }
  }

  // Each write to this key has its writer's token as its value.
  for (const write of changes.filter(({ key }) => key === "fenced")) {
    const hold = turns.find(({ token }) => `${token}` === write.value);
    if (hold && !(endOf(hold, changes)?.revision < write.revision)) continue;
    fail("fencing", `${show(write)} is not within the turn of ${show(hold)}`);
  }

  for (const read of leaderReads) {
    const hold = turns.find(({ name, from, until }) => name === read.name && from <= read.start && read.end < until);
    if (!hold || (read.leader?.token === hold.token && read.leader.value === hold.holder)) continue;
    fail("leader", `${show(read)} was read during ${show(hold)}`);
  }
  return faults;
}

/** How much of each kind there is. A pass means little if these are 0. */
export function countsOfHolds({ holds, leaderReads, changes }) {
  const turns = turnsIn(holds);
  // The next holder was in the queue already.
  const handovers = turns.filter((hold, i) => turns[i + 1]?.token < endOf(hold, changes)?.revision);
  return {
    "locks and terms held": turns.length,
    handovers: handovers.length,
    "handovers by expiry": handovers.filter((hold) => endOf(hold, changes).type === "expire").length,
    "holders aborted by their clocks": holds.filter(({ reason }) => reason === "lost").length,
    "leaders read": leaderReads.filter(({ leader }) => leader).length,
  };
}

const turnsIn = (holds) => holds.filter(({ name }) => name !== undefined).sort((a, b) => a.from - b.from);

/** The change that took a hold's key away. Each key is written once. */
const endOf = ({ key }, changes) => changes.find((change) => change.key === key && change.type !== "put");
