import { listMachine } from "./machine.js";

/**
 * A process in which each call of the machine takes `costOf(command or batch)` of virtual time. Its clock shows that,
 * and its timers wait for it. Without this a simulated replica would never apply a block in slices.
 */
export function slowProcess(costOf, machine = listMachine) {
  const seen = { commands: 0, longestTurnMs: 0 };
  const change = ({ clock }) => {
    let busyUntil = 0;
    const now = () => Math.max(clock.now(), busyUntil);
    const slowed = (method) => (input, state, context) => {
      seen.commands++;
      busyUntil = now() + costOf(input);
      seen.longestTurnMs = Math.max(seen.longestTurnMs, busyUntil - clock.now());
      return machine[method](input, state, context);
    };
    // Other work takes a millisecond between two slices.
    const schedule = (afterMs, run) =>
      clock.schedule(afterMs + (now() > clock.now() ? now() - clock.now() + 1 : 0), run);
    const applyBatch = machine.applyBatch && slowed("applyBatch");
    return { clock: { now, schedule }, machine: { apply: slowed("apply"), applyBatch } };
  };
  return { seen, change };
}
