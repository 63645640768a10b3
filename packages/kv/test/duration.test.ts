import { expect, test } from "vitest";
import { milliseconds, seconds, timeToLive } from "../src/cli/duration.js";

test.each([
  ["30", 30],
  ["030", 30],
  ["30s", 30],
  ["5m", 300],
  ["1h30m", 5400],
  ["1.1h", 3960],
  ["2000ms", 2],
  ["1m0.5s500ms", 61],
  ["365d", 31_536_000],
])("the time to live %s is %d s", (text, expected) => expect(timeToLive(text)).toBe(expected));

test.each([
  ...["", "s", "1.5", "1e3", "-5s", "5 s", " 5s", "5S", "5M", "1m30", "5sec", "1,5s", "5sx5s"].map((text) => [
    text,
    "a whole number of seconds, or a time such as 30s or 1m30s, from 1s to 365d",
  ]),
  ...["0", "0s", "366d", "9".repeat(400), `${"9".repeat(400)}s`].map((text) => [text, "It must be from 1s to 365d."]),
  ...["1.5s", "999ms"].map((text) => [text, "whole seconds"]),
])("the time to live %j is refused", (text, reason) => expect(() => timeToLive(text)).toThrow(reason));

test("a bare number has the flag's own unit, and only a time to live needs whole seconds", () => {
  expect(["200", "200ms", "1.1s", "1m"].map(milliseconds(1, 60_000))).toEqual([200, 200, 1100, 60_000]);
  expect(["0", "2", "250ms", "1.5s"].map(seconds(0, 60))).toEqual([0, 2, 0.25, 1.5]);
  expect(() => seconds(0, 60)("0.5ms")).toThrow("whole milliseconds");
});
