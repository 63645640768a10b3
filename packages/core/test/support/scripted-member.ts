import { labelId } from "../../src/initiation/label.js";

/**
 * Makes a running member Byzantine from outside. Its beacons still go out, so it stays trusted and awaited, and all
 * else that it says is scripted by the test.
 */
export function scriptedMember(c, name) {
  c.sim.intercept(({ from, message }) => (from === name && message.type !== "beacon" ? "drop" : undefined));
  c.faulty.add(name);
  let sequence = 0;
  const say = (targets, message, delayMs = 0) => {
    for (const to of targets) c.sim.inject({ from: name, to, message, delayMs });
  };
  return {
    say,
    /** A fresh label that correct nodes would echo now, and its id. */
    label(subject, overrides = {}) {
      const initiator = c.sim.members.indexOf(name);
      const { tick } = c.nodes[name].status();
      const label = { initiator, tick, sequence: sequence++, subject, merge: false, ...overrides };
      return { label, id: labelId(label) };
    },
    init: (targets, label, delayMs?) => say(targets, { type: "init", label }, delayMs),
    echo: (targets, label, delayMs?) => say(targets, { type: "echo", label }, delayMs),
    round: (targets, stage, id, round, body, delayMs?) =>
      say(targets, { type: "round", stage, id, round, body }, delayMs),
    verdict: (targets, stage, id, body, delayMs?) => say(targets, { type: "verdict", stage, id, body }, delayMs),
  };
}
