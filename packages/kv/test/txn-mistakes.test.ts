import { expect, onTestFinished, test } from "vitest";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { checkTxn, parseTxn } from "../src/api/documents.js";
import { createClient } from "../src/client/index.js";
import { serveInstantly } from "./support/instant-server.js";

const JARGON = /invalid|expected|received|unrecognized|discriminator|token|symbol|too (small|big)|at \.|\bint\b/i;

test.each([
  ["{'success': []}", "on line 1, column 2, quotes must be straight double ones"],
  ["{“success”: []}", "quotes must be straight double ones"],
  ["{success: []}", "text must be in double quotes"],
  ['{"compare": [{"key": "a", "exists": True}]}', "only true, false, null and numbers go without"],
  ['{\\"success\\": []}', "a backslash stands outside quotes"],
  ['{"success": [],\n}', "on line 2, column 1, there must be no comma before a closing bracket"],
  ['{"success": [{},]}', "no comma before a closing bracket"],
  ['{"success": [] "failure": []}', "a comma or a closing bracket is missing"],
  ['{"success": [{}}', "a comma or a closing bracket is missing"],
  ['{"success": [{}', "it ends before every { and [ is closed"],
  ['{"success" []}', "a colon is missing"],
  ['{"success" = []}', "must be followed by a colon"],
  ['{"success": }', "a value is missing"],
  ["{}\n{}", "there is more after the end"],
  ["// swap\n{}", "comments are not allowed"],
  ["# swap\n{}", "comments are not allowed"],
  ['{"success":\u00a0[]}', "an invisible character"],
  ['value("a") = "1"\n\nput a 2', "it must start with {"],
  ['{"a": "C:\\data"}', "a backslash in text must be written as \\\\"],
  ['{"a": "C:\\users"}', "write a backslash as \\\\"],
  ['{"a": "two\nlines"}', "write a line break as \\n"],
  ['{"a": "a\tb"}', "write a tab as \\t"],
  ['{"a": 030}', "a number must not start with 0"],
  ['{"a": .5}', "a number is written wrongly"],
  ['{"a": 1};', "a character is out of place"],
])("the text %j is refused with %j", (text, reason) => {
  expect(() => parseTxn(text)).toThrow(reason);
});

const put = { op: "put", key: "k", value: "v" };
const doing = (operation) => ({ success: [operation] });
const given = (condition) => ({ compare: [condition] });

const MISTAKES = [
  [[put], "must be an object with the lists compare, success, failure."],
  [{ else: [] }, 'has an unknown field, "else". It takes compare, success, failure.'],
  [{ success: put }, "at success. It must be a list"],
  [{ failure: null }, "at failure. It must be a list"],
  [doing("put k v"), "at success[0]. It must be an object, not text in quotes."],
  [doing({ ...put, op: "set" }), 'at success[0].op. It must be one of "put", "delete", "delete-prefix", "get".'],
  [doing({ requestPut: { key: "aw==" } }), 'at success[0].op. It must be one of "put"'],
  [doing({ op: "put", key: "k" }), 'at success[0]. It lacks the field "value".'],
  [doing({ op: "get" }), 'at success[0]. It lacks the field "key".'],
  [doing({ op: "put", key: "k", val: "v" }), 'unknown field, "val". It takes op, key, value, ttl'],
  [doing({ ...put, op: "delete" }), 'unknown field, "value". It takes op, key.'],
  [doing({ ...put, key: 7 }), "at success[0].key. It must be text, not a number."],
  [doing({ ...put, key: "" }), "The key is empty."],
  [doing({ ...put, value: 7 }), "at success[0].value. It must be text, not a number."],
  [doing({ ...put, value: { a: 1 } }), "not an object. To store JSON, put its text in quotes."],
  [doing({ ...put, ttl: "30s" }), "at success[0].ttl. A time to live must be a whole number of seconds"],
  [given({ key: "k" }), "at compare[0]. A condition must have a key, and one of"],
  [given({ key: "k", exists: true, revision: 1 }), "at compare[0]. A condition must have a key, and one of"],
  [given({ key: "k", version: 1 }), 'at compare[0]. It has an unknown field, "version". A condition must'],
  [given({ revision: 1 }), 'at compare[0]. It lacks the field "key".'],
  [given({ key: "k", revision: "3" }), "at compare[0].revision. It must be a whole number, not text in quotes."],
  [given({ key: "k", revision: 1.5 }), "It must be a whole number, not 1.5."],
  [given({ key: "k", revision: -1 }), "at compare[0].revision. It must be 0 or more."],
  [given({ key: "k", exists: "false" }), "at compare[0].exists. It must be true or false, not text in quotes."],
  [given({ key: "k", value: null }), "at compare[0].value. It must be text, not null."],
];

test("a mistake is named in the same words over HTTP and in the client", async () => {
  const { port } = await serveInstantly();
  const client = createClient({ endpoints: [`127.0.0.1:${port}`] });
  onTestFinished(() => client.close());
  for (const [txn, reason] of MISTAKES) {
    const error = await client.txn(txn).catch((thrown) => thrown);
    expect.soft(error).toMatchObject({ code: "invalid", message: expect.stringContaining(reason) });
    const response = await fetch(`http://127.0.0.1:${port}/v1/txn`, { method: "POST", body: JSON.stringify(txn) });
    expect
      .soft([response.status, Object.values(await response.json())])
      .toEqual([400, expect.arrayContaining([error.message])]);
  }
});

test("no odd value anywhere gets a parser's words, or a long message", () => {
  const valid = {
    compare: [
      { key: "k", revision: 1 },
      { key: "k", exists: true },
    ],
    success: [{ ...put, ttl: 1 }],
  };
  const long = "x".repeat(10_000);
  const messages = [
    ...Array.from(oddVariantsOf(valid), ({ value }) => value),
    { [long]: 1 },
    doing({ ...put, [long]: 1 }),
  ].flatMap((odd) => {
    try {
      checkTxn(odd);
      return [];
    } catch (error) {
      return [error.message];
    }
  });
  expect(new Set(messages).size).toBeGreaterThan(30);
  expect(messages.filter((message) => JARGON.test(message) || message.length > 300)).toEqual([]);
});
