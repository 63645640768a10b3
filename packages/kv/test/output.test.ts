import { runInNewContext } from "node:vm";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { codeOf, reasonOf } from "../src/api/errors.js";
import { LossyOutput, MAX_WAITING_BYTES } from "../src/output/lossy-output.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A device that takes `room` more bytes, a few at a time, and then fails with `code`. */
function outputTo(code, isAsync) {
  const device = { room: 0, text: "", calls: 0 };
  function write(bytes) {
    device.calls++;
    if (device.room === 0) throw Object.assign(new Error(code), { code });
    const count = Math.min(device.room, bytes.length, 700);
    device.room -= count;
    device.text += Buffer.from(bytes.subarray(0, count));
    return count;
  }
  const output = new LossyOutput(isAsync ? async (bytes) => write(bytes) : write);
  output.describeLoss = (lines) => `lost ${lines}\n`;
  return { device, output };
}

describe.each([
  ["at once", false],
  ["later", true],
])("with a sink that answers %s", (_, isAsync) => {
  test("lines wait for a stalled reader up to the limit, and a notice stands for the rest", async () => {
    const { device, output } = outputTo("EAGAIN", isAsync);
    const kept = MAX_WAITING_BYTES / 1024;
    const lines = Array.from({ length: kept + 50 }, (_, i) => `${String(i).padEnd(1023)}\n`);
    for (const line of lines) output.write(line);
    await vi.advanceTimersByTimeAsync(5000);
    expect([output.droppedLines, output.isIdle]).toEqual([50, false]);

    device.room = 3000;
    await vi.advanceTimersByTimeAsync(1000);
    output.write("next\n");
    device.room = Number.POSITIVE_INFINITY;
    await vi.advanceTimersByTimeAsync(1000);
    expect(device.text).toBe(`${lines.slice(0, kept).join("")}lost 50\nnext\n`);
    expect([output.droppedLines, output.isIdle, vi.getTimerCount()]).toEqual([50, true, 0]);
  });

  test.each(["ENOSPC", "EPIPE", "EIO"])("%s costs lines, and the notice needs no further line", async (code) => {
    const { device, output } = outputTo(code, isAsync);
    device.room = 6;
    for (const line of ["one\n", "two\n", "three\nfour\n"]) output.write(line);
    await vi.advanceTimersByTimeAsync(0);
    device.calls = 0;
    await vi.advanceTimersByTimeAsync(60_000);
    expect([output.droppedLines, output.isIdle, device.calls]).toEqual([3, true, 60]);

    device.room = Number.POSITIVE_INFINITY;
    await vi.advanceTimersByTimeAsync(1000);
    expect(device.text).toBe("one\ntw\nlost 3\n");
    expect([output.droppedLines, vi.getTimerCount()]).toEqual([3, 0]);
  });
});

test("a line that can be written has left when the call returns", () => {
  const { device, output } = outputTo("EAGAIN", false);
  device.room = 100;
  for (const line of ["one\n", "", "two\n"]) output.write(line);
  expect(device.text).toBe("one\ntwo\n");
});

test("an error of another realm has its code and its reason", () => {
  const error = runInNewContext("Object.assign(new AggregateError([new Error('refused')]), { code: 'ECONNREFUSED' })");
  expect([codeOf(error), reasonOf(error)]).toEqual(["ECONNREFUSED", "refused"]);
});
