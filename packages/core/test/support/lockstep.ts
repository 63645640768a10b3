import { encodeValue, quorumsOf } from "@nic/core";
import { expect } from "vitest";

/**
 * Runs a protocol in true lockstep. Each faulty member plays several copies of it on different inputs, and shows each
 * receiver one of them, a correct member's message, or nothing: lies that are well-formed and hard to tell apart.
 */
export function lockstep(
  protocol,
  { n, random, inputs, lie, id = "run", faulty = random?.shuffle([...Array(n).keys()]).slice(0, (n - 1) / 3) },
) {
  const members = Array.from({ length: n }, (_, i) => `n${i}`);
  const clock = { round: 1 };
  const context = { ...quorumsOf(n), members, id, subject: null, round: () => clock.round };
  const players = members.flatMap((self, i) =>
    Array.from({ length: faulty.includes(i) ? 3 : 1 }, () => {
      const driver = { self, correct: !faulty.includes(i), input: inputs(i), round: 0 };
      driver.steps = protocol.run(driver.input, { ...context, self }, (output) => {
        driver.decided = { output, round: driver.round };
      });
      driver.next = driver.steps.next();
      return driver;
    }),
  );
  const correct = players.filter((driver) => driver.correct);
  const said = ({ next: { value } }, to) => (value.each ? value.each(to) : value.all);

  for (let round = 1; round <= protocol.rounds(context); round++) {
    const inboxes = players.map((to) => {
      const inbox = new Map();
      for (const name of members) {
        const own = players.filter(({ self }) => self === name);
        const from = own[0].correct ? own[0] : random?.pick([...own, to, to, random.pick(correct), undefined]);
        const message = from ? said(from, to.self) : lie?.(round, to.self);
        if (message === undefined) continue;
        if (own[0].correct && encodeValue(message).length > protocol.maxBytes(context)) throw new Error("Too large");
        const parsed = to.next.value.schema.safeParse(message);
        if (parsed.success) inbox.set(name, parsed.data);
      }
      return inbox;
    });
    clock.round++;
    for (const [i, driver] of players.entries()) {
      driver.round = round;
      driver.next = driver.steps.next(inboxes[i]);
    }
  }
  for (const { next, decided } of correct) expect(next).toEqual({ done: true, value: decided.output });
  return correct.map(({ self, input, decided }) => ({ self, input, ...decided }));
}
