import { encodeValue } from "@nic/core";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Inbox } from "../src/flow/inbox.js";
import { Streams } from "../src/flow/streams.js";
import { writePiece } from "../src/wire/body.js";
import { decodeEnvelope } from "../src/wire/decode.js";
import { readHello } from "../src/wire/hello.js";
import { shakeHands } from "./golden.js";
import { anyValue } from "./values.js";
import { bodyOf, cbor, join, readAll } from "./wire-format.js";

const edit = fc.record({ at: fc.nat(), remove: fc.nat(2), insert: fc.uint8Array({ maxLength: 2 }) });
const edits = fc.array(edit, { minLength: 1, maxLength: 3 });
const damage = (bytes, list) =>
  list.reduce((whole, { at, remove, insert }) => {
    const start = at % (whole.length + 1);
    return join(whole.subarray(0, start), insert, whole.subarray(start + remove));
  }, join(bytes));

/** One end that writes frames, and the other's inbox. `feed` gives what the inbox made of a frame. */
function setUp(frames) {
  const [writer, reader] = shakeHands(frames).framings;
  const [messages, drops] = [[], []];
  const listener = { frame() {}, message: (message) => messages.push(message), drop: (reason) => drops.push(reason) };
  const inbox = new Inbox(reader, 2 ** 24, listener);
  let sequence = 0;
  return {
    wrap: (...parts) => writer.wrap(sequence++, parts),
    feed(frame) {
      inbox.add(frame);
      for (let steps = 0; !inbox.isIdle && steps < 1_000; steps++) inbox.step();
      expect(inbox.isIdle).toBe(true);
      return { messages: messages.splice(0), drops: drops.splice(0) };
    },
  };
}

describe.each(["signed", "sealed"])("the reader of %s frames", (frames) => {
  test("drops any damaged frame, and then takes the true one", () => {
    const { wrap, feed } = setUp(frames);
    fc.assert(
      fc.property(anyValue, edits, (message, list) => {
        const frame = wrap(bodyOf(message));
        const damaged = damage(frame, list);
        fc.pre(!damaged.equals(frame));
        expect(feed(damaged)).toEqual({ messages: [], drops: [expect.any(String)] });
        expect(feed(frame)).toEqual({ messages: [message], drops: [] });
      }),
      { seed: 7, numRuns: 500 },
    );
  });

  test("drops random bytes and random values", () => {
    const { feed } = setUp(frames);
    fc.assert(
      fc.property(fc.oneof(fc.uint8Array({ maxLength: 150, size: "max" }), anyValue.map(cbor)), (bytes) => {
        expect(feed(bytes)).toEqual({ messages: [], drops: [expect.any(String)] });
      }),
      { seed: 8, numRuns: 1_000 },
    );
  });
});

test("a damaged body in a true frame is dropped whole, or read as the second implementation reads it", () => {
  const { wrap, feed } = setUp("sealed");
  const record = fc.oneof(
    fc.tuple(fc.nat(3), anyValue),
    fc.tuple(fc.constant(0), anyValue),
    fc.tuple(fc.constant(1), fc.tuple(fc.nat(8), fc.nat(20_000), fc.nat(1), fc.uint8Array())),
  );
  let taken = 0;
  fc.assert(
    fc.property(fc.array(record, { minLength: 1, maxLength: 3 }), edits, (records, list) => {
      const body = damage(join(...records.map(cbor)), list.slice(0, 1));
      const { messages, drops } = feed(wrap(body));
      const wanted = drops.includes("malformed-body") ? [] : readAll(body).filter(([kind]) => kind === 0);
      expect(bodyOf(...messages)).toEqual(join(...wanted.map(cbor)));
      if (messages.length > 0) taken++;
    }),
    { seed: 9, numRuns: 3_000 },
  );
  expect(taken).toBeGreaterThan(100);
});

test("whichever pieces are lost, exactly the messages that lost none arrive", () => {
  const plan = fc.record({ channel: fc.nat(9), size: fc.integer({ min: 16_400, max: 40_000 }) });
  const cut = fc.record({ size: fc.integer({ min: 4_000, max: 20_000 }), lost: fc.nat(7).map((n) => n === 3) });
  fc.assert(
    fc.property(
      fc.array(plan, { minLength: 1, maxLength: 12 }),
      fc.array(cut, { minLength: 20, maxLength: 40 }),
      (plans, cuts) => {
        const { wrap, feed } = setUp("sealed");
        const streams = new Streams();
        // Each has a size of its own, by which its pieces are known.
        const sent = plans.map(({ size }, i) => String(i % 10).repeat(size - (size % 12) + i));
        for (const [i, text] of sent.entries()) streams.add(encodeValue(text), String(plans[i].channel), 2 ** 30, 0);
        const [heard, spoilt] = [[], new Set()];
        for (let i = 0; streams.bytes > 0; i++) {
          const { size, lost } = cuts[i % cuts.length];
          const piece = streams.nextPiece(size);
          const frame = wrap(...writePiece(piece));
          if (lost) spoilt.add(piece.total - 3);
          else heard.push(...feed(frame).messages);
        }
        expect(
          heard.sort().join() ===
            sent
              .filter(({ length }) => !spoilt.has(length))
              .sort()
              .join(),
        ).toBe(true);
      },
    ),
    { seed: 10, numRuns: 60 },
  );
});

test("a hello with any value in any field is taken or refused, in one line", () => {
  const [ours, theirs] = shakeHands("sealed").hellos.map((bytes) =>
    decodeEnvelope(bytes, { depth: 2, items: 99, objects: 99 }),
  );
  const members = [ours, theirs].map(({ name, key }) => ({ name, key }));
  const field = fc.tuple(
    fc.constantFrom(...Object.keys(theirs)),
    fc.oneof(anyValue, fc.uint8Array({ minLength: 32, maxLength: 32 })),
  );
  const reasons = new Set();
  fc.assert(
    fc.property(fc.array(field, { maxLength: 2 }), (changes) => {
      const hello = cbor({ ...theirs, ...Object.fromEntries(changes) });
      const { reason, detail = "" } = readHello(hello, ours, members, undefined);
      reasons.add(reason);
      expect(detail).toMatch(/^.{0,400}$/u);
    }),
    { seed: 11, numRuns: 2_000 },
  );
  expect(reasons.size).toBe(8);
});
