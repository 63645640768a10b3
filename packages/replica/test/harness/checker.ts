import { encodeValue, quorumsOf } from "@nic/core";
import { digestOf, digestsIn, textOf } from "../../src/block.js";
import { decodeValue } from "../../src/decode.js";
import { Keys } from "../../src/store/keys.js";

const hashOf = (value) => textOf(digestOf(encodeValue(value)));

/** Watches the correct members from outside: what they sign, what their disks have synced, and what they answer. */
export class Checker {
  violations = [];
  /** By height, the block that the first correct member applied. */
  blocks = new Map();
  /** Each command that a correct member was given, and its fate. Tests make them all different. */
  submissions = new Map();
  /** The highest position that any caller has been told of. */
  known = 0;
  votes = [];
  #cast = new Map();
  #latest = new Map();
  #commits = new Map();
  #final = new Map();
  #positions = new Map();
  #length = 0;

  constructor(sim, faulty) {
    this.sim = sim;
    this.faulty = faulty;
  }

  expect(holds, rule, what) {
    if (!holds) this.violations.push(`seed ${this.sim.seed} at ${Math.round(this.sim.now)} ms, ${rule}: ${what}`);
  }

  /** The host's storage and keyring, tapped. */
  tap(name, { storage, keyring }) {
    const synced = new Map(
      [...storage.range(Keys.identity, Keys.afterAll)].map(([key, value]) => [textOf(key), value]),
    );
    return {
      storage: {
        ...storage,
        async write(changes) {
          await storage.write(changes);
          for (const [key, value] of changes) synced.set(textOf(key), value);
        },
      },
      keyring: {
        ...keyring,
        sign: (message) => {
          const statement = decodeValue(message);
          if (Array.isArray(statement)) this.#signed(name, statement, (key) => synced.get(textOf(key)));
          return keyring.sign(message);
        },
      },
    };
  }

  #signed(name, [, , phase, height, attempt, digest], synced) {
    const block = textOf(digest);
    const what = `${name}'s ${phase} at height ${height}, attempt ${attempt}`;
    const record = (key) => decodeValue(synced(key) ?? encodeValue(null));

    const ballot = record(Keys.ballot);
    const stored = ballot?.height === height ? (phase === "prepare" ? ballot.prepared : ballot.lock) : null;
    const isSynced =
      stored?.attempt === attempt &&
      hashOf(stored.block) === block &&
      digestsIn(stored.block).every((batch) => synced(Keys.batch(height, batch))) &&
      (height === 1 || record(Keys.entry(height - 1))?.certificate);
    const id = `${name} ${phase} ${height} ${attempt}`;
    if (this.#cast.has(id)) return this.expect(this.#cast.get(id) === block, "S2", `${what} names a second block`);
    this.expect(isSynced, "S2", `${what} is not on disk with its block and the certificate before`);
    this.#cast.set(id, block);
    this.votes.push({ name, phase, height, attempt });

    const [lastHeight, lastAttempt] = this.#latest.get(name) ?? [0, 0];
    this.expect(height > lastHeight || (height === lastHeight && attempt >= lastAttempt), "S2", `${what} goes back`);
    this.#latest.set(name, [height, attempt]);

    if (phase !== "commit") return;
    // The faulty members are taken to sign anything, so this finds certificates that nobody has put together.
    const statement = `${height} ${attempt} ${block}`;
    this.#commits.set(statement, (this.#commits.get(statement) ?? 0) + 1);
    if (this.#commits.get(statement) + this.faulty.length < quorumsOf(this.sim.members.length).quorum) return;
    this.expect((this.#final.get(height) ?? block) === block, "S1", `height ${height} has two certified blocks`);
    this.#final.set(height, block);
  }

  /** The listeners for one life's blocks. */
  follow(name, from) {
    let next = from + 1;
    const restored = ({ height }) => {
      next = height + 1;
    };
    const block = ({ height, commands }) => {
      this.expect(height === next++, "order", `${name} applied block ${height} out of turn`);
      const first = this.blocks.get(height);
      if (first) return this.expect(hashOf(first) === hashOf(commands), "S1", `${name} differs at height ${height}`);
      this.blocks.set(height, commands);
      for (const { author, command } of commands) this.#applied(height, author, command);
    };
    return { block, restored };
  }

  #applied(height, author, command) {
    this.#length++;
    if (this.faulty.includes(author)) return;
    const id = hashOf(command);
    const submission = this.submissions.get(id);
    this.expect(submission?.name === author, "authorship", `${author} never submitted a command of block ${height}`);
    this.expect(!this.#positions.has(id), "A5", `a command is applied again in block ${height}`);
    this.#positions.set(id, this.#length);
    if (submission) submission.height = height;
  }

  submitted(name, command, promise) {
    const submission = { name, after: this.known };
    this.submissions.set(hashOf(command), submission);
    promise.then(
      (position) => {
        submission.position = position;
        this.expect(position > submission.after, "order", "a command went before one that was already acknowledged");
        this.known = Math.max(this.known, position);
      },
      (error) => {
        submission.code = error.code;
      },
    );
    return submission;
  }

  read(name, promise) {
    const before = this.known;
    promise.then(
      (count) => {
        this.expect(count >= before, "S5", `${name} read ${count} commands after ${before} were acknowledged`);
        this.known = Math.max(this.known, count);
      },
      () => {},
    );
  }

  /** Holds every answer that was given against a replica's final list. */
  audit(name, list) {
    const ids = list.map(hashOf);
    this.expect(list.length >= this.known, "S3", `${name} holds ${list.length} of ${this.known} commands`);
    for (const [id, { position, code }] of this.submissions) {
      if (position) this.expect(ids[position - 1] === id, "S3", `${name} lacks acknowledged command ${position}`);
      if (code && code !== "OUTCOME_UNKNOWN") {
        this.expect(!this.#positions.has(id), "errors", `a command was applied after ${code}`);
      }
    }
  }
}
