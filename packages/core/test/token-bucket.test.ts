import { expect, test } from "vitest";
import { TokenBucket } from "../src/internal/token-bucket.js";

test("a bucket gives a burst of its capacity, then its rate, and a refusal costs nothing", () => {
  let now = 0;
  const bucket = new TokenBucket(10, { now: () => now }, 4);
  const takenAt = (ms) => {
    now = ms;
    return Array.from({ length: 20 }, () => bucket.take()).filter(Boolean).length;
  };
  expect([0, 50, 100, 300, 60_000].map(takenAt)).toEqual([4, 0, 1, 2, 4]);
});

test("a debt is paid off at the bucket's rate", () => {
  let now = 0;
  const bucket = new TokenBucket(10, { now: () => now });
  bucket.charge(30);
  expect([bucket.debtMs(), bucket.take()]).toEqual([2_000, false]);
  now = 2_000;
  expect(bucket.debtMs()).toBe(0);
});
