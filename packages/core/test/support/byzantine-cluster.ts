import { expect } from "vitest";
import { toTick } from "../../src/estimates/ticks.js";
import { d, readyCluster } from "./cluster.js";
import { createOpenNode } from "./open-node.js";
import { recordingProtocol } from "./recording-protocol.js";
import { scriptedMember } from "./scripted-member.js";

/** `count` evenly spaced numbers, both ends included. */
export const grid = (from, to, count) =>
  Array.from({ length: count }, (_, i) => from + ((to - from) * i) / (count - 1));

/**
 * A ready cluster whose first f members, the first kings, are scripted by the test. They hand every correct node its own
 * round messages and verdicts back, so that n-2f nodes that go ahead alone get all the way to a delivery. `answer`
 * can change or delay what they hand back.
 */
export async function byzantineCluster({ answer = (message) => ({ message }), ...options } = {}) {
  const { protocol, gaps } = recordingProtocol(2);
  const c = await readyCluster({
    create: createOpenNode,
    node: () => ({ protocol }),
    delayMs: (_from, _to, random) => random.pick([0, 0.999 * d]),
    ...options,
  });
  await c.sim.run(5 * d);
  const [faulty, correct] = [c.sim.members.slice(0, c.f), c.sim.members.slice(c.f)];
  const shifts = new Map(correct.map((name) => [name, 0]));
  const scripted = faulty.map((name) => scriptedMember(c, name));

  c.sim.intercept(({ from, to, message }) => {
    if (from === faulty[0]) {
      return { message: { ...message, row: message.row.with(0, toTick(message.row[0] + shifts.get(to))) } };
    }
    if (faulty.includes(to) && "stage" in message) c.sim.inject({ from: to, to: from, ...answer(message) });
  });

  return {
    ...c,
    correct,
    /** The one that initiates. */
    initiator: scripted[0],
    scripted,
    /** By how many ticks the initiator's clock is off, as each correct node is shown it. */
    shifts,
    timeouts: c.nodes.n0.config.timeouts,
    /** The init, and every scripted member's echo, to the same nodes. */
    launch(label, targets = correct, delayMs = 0) {
      scripted[0].init(targets, label, delayMs);
      for (const each of scripted) each.echo(targets, label, delayMs);
    },
    /** Lets every run end, and checks that each from `since` on was complete and delivered by all. Returns their count. */
    async checkRuns(about, since = 0) {
      await c.sim.run(c.nodes.n0.timing.decisionMs + 10 * d);
      const waves = [];
      for (const decision of c.decisions) {
        const wave = waves.findLast(([first]) => first.id === decision.id && decision.at - first.at <= 2 * d);
        if (wave) wave.push(decision);
        else waves.push([decision]);
      }
      const judged = waves.filter(([first]) => first.at >= since);
      for (const wave of judged) expect(wave.map(({ node }) => node).sort(), about).toEqual(correct);
      if (since === 0) expect(gaps(correct), about).toEqual([]);
      expect(c.errors.filter(({ node }) => correct.includes(node))).toEqual([]);
      return judged.length;
    },
  };
}
