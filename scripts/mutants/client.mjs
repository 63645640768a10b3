// Each entry breaks one rule of nic-kv's client, or of what it shares with the server. core.mjs has the format.
export default [
  {
    name: "a watch forgets a page of which it has reported a part",
    edits: [
      [
        "client/feed.ts",
        "if (source.held) this.hold(source, source.held);",
        "if (source.held) this.hold(source, { ...source.held, page });",
      ],
    ],
    test: ["pace", "keeps the pace"],
  },
  {
    name: "a backup starts a new feed for each page of changes",
    edits: [["client/session.ts", "this.idleFeed = feed;", "feed.close();"]],
    test: ["pace", "a backup follows"],
  },
  {
    name: "a watch counts endpoints, and not members",
    edits: [["client/changes.ts", "alike.set(other.member,", "alike.set(String(alike.size),"]],
    test: ["pace", "at two endpoints once"],
  },
  {
    name: "a watch asks again at once after an empty page",
    edits: [["client/feed.ts", "source.dueAt = askedAt + RETRY_MS;", "source.dueAt = askedAt;"]],
    test: ["pace", "not kept busy"],
  },
  {
    name: "a watch takes a page that is out of order",
    edits: [["client/feed.ts", " && isInOrder(answer, askedFrom)", ""]],
    test: ["pace", "out of order"],
  },
  {
    name: "a late answer is waited for",
    edits: [["client/quorum-request.ts", "if (this.answered.size === 0) this.awaitStragglers();", ""]],
    test: ["pace", "answers late"],
  },
  {
    name: "a slow lead stays the lead",
    edits: [["client/ranking.ts", "[...lead, ...front,", "[...front,"]],
    test: ["pace", "holds back only"],
  },
  {
    name: "untrusted JSON is parsed whatever it holds",
    edits: [["api/json-cost.ts", "cost.items > maxItems", "false"]],
    test: ["untrusted", "many items"],
  },
  {
    name: "a field's name may have any length",
    edits: [["api/json-cost.ts", "cost.longestName > MAX_JSON_NAME_LENGTH", "false"]],
    test: ["untrusted", "long names"],
  },
  {
    name: "a long transaction may have a field twice",
    edits: [
      ["api/strict-json.ts", "fieldsIn(parsed, MAX_JSON_DEPTH) < written", "fieldsIn(parsed, MAX_JSON_DEPTH) < 0"],
    ],
    test: ["untrusted", "as strict as a short one"],
  },
  {
    name: "a member's report can make the survey throw",
    edits: [
      ["server/survey/peer-report.ts", "tryParse(memberReportSchema, raw)", "memberReportSchema.safeParse(raw).data"],
    ],
    test: ["untrusted", "a message of the survey"],
  },
  {
    name: "the box office can throw on an order",
    pack: "examples",
    edits: [["samples/tickets.ts", ".refine(({ length }) => length <= most)", ".max(most)"]],
    test: ["samples-faulty", "box office"],
  },
  {
    name: "the bank commits whatever a centre proposes",
    pack: "examples",
    edits: [["samples/bank.ts", 'typeof transfer === "string"', "transfer"]],
    test: ["samples-faulty", "the bank"],
  },
  {
    name: "bytes from another realm are refused",
    edits: [
      ["api/documents.ts", "isBytes(value)", "value instanceof Uint8Array"],
      ["api/commands.ts", "isBytes(given) && given.length <=", "given instanceof Uint8Array && given.length <="],
    ],
    test: ["client", "another realm"],
  },
  {
    name: "an endpoint's path prefix is dropped",
    edits: [["client/link.ts", "new URL(nameOf(endpoint) + route)", "new URL(route, endpoint)"]],
    test: ["client", "path prefix"],
  },
].map((mutant) => ({ pack: "kv", ...mutant }));
