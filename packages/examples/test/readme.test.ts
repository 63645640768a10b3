import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

test("the README lists every program", () => {
  const readme = readFileSync(new URL("../README.md", import.meta.url), "utf8");
  const listed = [...readme.matchAll(/^\| \[.*\]\(src\/samples\/(.*?)\)/gm)].map(([, file]) => file);
  expect(listed.sort()).toEqual(readdirSync(new URL("../src/samples", import.meta.url)).sort());
});
