const opposite = (slot) => {
  if (slot.length === 0) return slot;
  return typeof slot[0] === "boolean" ? [!slot[0]] : slot[0] === null ? [true] : [[7]];
};

/**
 * The worst that we know for a run. The `faulty` members send beacons and echoes, and answer each round with the
 * opposite of what they heard, just before its timeout. They never vote.
 */
export function dissent(sim, faulty, d) {
  return sim.intercept(({ from, to, message: [channel, message] }) => {
    if (faulty.includes(from))
      return channel === "node" && ["beacon", "echo"].includes(message.type) ? undefined : "drop";
    if (!faulty.includes(to) || channel !== "node" || message.type !== "round") return undefined;
    const { body, ...head } = message;
    const isGate = message.stage === "gate";
    const lie = isGate ? { ...head, body: false } : Array.isArray(body) ? { ...head, body: body.map(opposite) } : head;
    sim.inject({ from: to, to: from, message: ["node", lie], delayMs: (isGate && message.round === 1 ? 7 : 2.97) * d });
  });
}
