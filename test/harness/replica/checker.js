import { encodeValue, equalValues, quorumsOf } from "@nic/core";
import { digestOf, digestsIn, isHandover, isProposed, textOf } from "../../../packages/replica/src/block.js";
import { decodeValue } from "../../../packages/replica/src/decode.js";
import { Keys } from "../../../packages/replica/src/storage/keys.js";
import { addFingerprints, hashOfSum, packRecord, unpackValue } from "../../../packages/replica/src/storage/record.js";

const hashOf = (value) => textOf(digestOf(encodeValue(value)));
const isRefusal = (code) => code !== undefined && code !== "OUTCOME_UNKNOWN";

/** Watches the correct members from outside: what they sign, what their disks have synced, and what they answer. */
export class Checker {
  violations = [];
  /** By height, the block that the first correct member applied. */
  blocks = new Map();
  /** By height, the hash of the state. */
  hashes = new Map([[0, hashOfSum(0n)]]);
  /** The members whose state was made to differ, until they have replaced it. */
  diverged = new Set();
  /** By member, what its disk has synced. */
  disks = {};
  /** By command, each time that a correct member was given it, and its fate. */
  submissions = new Map();
  /** The highest position that any caller has been told of. */
  known = 0;
  votes = [];
  reports = [];
  /** By epoch, the voters and the height after which they vote. A voter's `publicKey` is its host. */
  epochs;
  /** By purpose and configuration, the correct hosts that have signed it. */
  #consents = new Map();
  #cast = new Map();
  #latest = new Map();
  #signers = new Map();
  /** By member and height, the proposer's block that it prepared or said that it prepared, or `null`. */
  #firstPrepared = new Map();
  #final = new Map();
  /** By member, the height up to which it must not vote: from now on, and in its present life. */
  #forgotten = new Map();
  #noticed = new Map();
  /** By member, the height of its last vote before its disk was last lost. */
  #lostAt = new Map();
  /** The members that may have forgotten a vote without knowing. */
  #unaware = new Set();

  constructor(sim, faulty, founders = sim.members) {
    this.epochs = [{ base: 0, voters: founders.map((name) => ({ name, publicKey: name })) }];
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
    this.disks[name] = synced;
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
          const onDisk = (key) => synced.get(textOf(key));
          if (statement?.[0] === "nic/replica/vote/1") this.#signed(name, statement, onDisk);
          if (statement?.[0] === "nic/replica/report/1") this.#reported(name, statement, onDisk);
          if (/approval|ready/.test(statement?.[0])) this.consented(name, statement);
          return keyring.sign(message);
        },
      },
    };
  }

  /** The epoch that the blocks which are final so far put `height` in. */
  epochAt(height) {
    return this.epochs.findLast(({ base }) => base < height);
  }

  /** Notes an approval or a word of readiness. */
  consented(name, [purpose, , digest]) {
    const id = `${purpose} ${textOf(digest)}`;
    this.#consents.set(id, (this.#consents.get(id) ?? new Set()).add(name));
  }

  /** Whether n-f of `voters`, and all of `needed`, may have signed. The faulty members are taken to sign anything. */
  #haveConsented(purpose, next, voters, needed = []) {
    const signers = this.#consents.get(`nic/replica/${purpose}/1 ${textOf(digestOf(next))}`) ?? new Set();
    const hasSigned = ({ publicKey }) => signers.has(publicKey) || this.faulty.includes(publicKey);
    return needed.every(hasSigned) && voters.filter(hasSigned).length >= quorumsOf(voters.length).quorum;
  }

  #handedOver(height, { next }) {
    const { voters } = decodeValue(next);
    const former = this.epochAt(height).voters;
    const isNew = (voter) => !former.some(({ publicKey }) => publicKey === voter.publicKey);
    if (voters.length === former.length && !voters.some(isNew)) {
      this.expect(this.#haveConsented("approval", next, former), "M2", `block ${height} has too few approvals`);
    } else {
      const areReady = this.#haveConsented("ready", next, voters, voters.filter(isNew));
      this.expect(areReady, "M4", `block ${height} hands over to voters that are not ready`);
    }
    this.epochs.push({ base: height, voters });
  }

  #signed(name, [, , phase, height, attempt, digest, epoch = 0], synced) {
    const block = textOf(digest);
    const what = `${name}'s ${phase} at height ${height}, attempt ${attempt}`;
    const record = (key) => synced(key) && unpackValue(synced(key));

    const ballot = record(Keys.ballot);
    const stored = ballot?.height === height ? (phase === "prepare" ? ballot.prepared : ballot.lock) : null;
    const isSynced =
      stored?.attempt === attempt &&
      hashOf(stored.block) === block &&
      digestsIn(stored.block).every((batch) => synced(Keys.batch(height, batch))) &&
      (height === 1 || record(Keys.entry(height - 1))?.certificate);
    const { voters } = this.epochAt(height);
    this.expect(this.epochs[epoch] === this.epochAt(height), "M3", `${what} is signed for epoch ${epoch}`);
    this.expect(
      voters.some(({ publicKey }) => publicKey === name),
      "M4",
      `${what} is not a voter's`,
    );
    const { n, quorum } = quorumsOf(voters.length);
    if (phase === "commit") this.#count(name, quorum, height, `commit ${attempt}`, block, stored?.block);
    else if (attempt === 0 && stored && isProposed(stored.block)) {
      if (n >= 4) this.#count(name, n, height, "prepare", block);
      this.#claimFirst(name, height, block, `${what} follows a report that denies it`);
    }
    const id = `${name} ${phase} ${height} ${attempt}`;
    this.expect(height > (this.#forgotten.get(name) ?? 0), "S9", `${what} is where it has forgotten its votes`);
    this.expect(height > (this.#noticed.get(name) ?? 0), "S10", `${what} follows its report of a rollback`);
    if (this.#cast.has(id)) return this.expect(this.#cast.get(id) === block, "S2", `${what} names a second block`);
    this.expect(isSynced, "S2", `${what} is not on disk with its block and the certificate before`);
    this.#cast.set(id, block);
    this.votes.push({ name, phase, height, attempt, block });

    const [lastHeight, lastAttempt] = this.#latest.get(name) ?? [0, 0];
    this.expect(height > lastHeight || (height === lastHeight && attempt >= lastAttempt), "S2", `${what} goes back`);
    this.#latest.set(name, [height, attempt]);
  }

  #reported(name, [, , height, digest], synced) {
    const block = digest && textOf(digest);
    const what = `${name}'s report at height ${height}`;
    const ballot = synced(Keys.ballot) && unpackValue(synced(Keys.ballot));
    const stored = ballot?.firstPrepared ? hashOf(ballot.firstPrepared) : null;
    this.expect(ballot?.height === height && ballot.timeouts > 0 && stored === block, "S2", `${what} is not on disk`);
    this.expect(height > (this.#forgotten.get(name) ?? 0), "S9", `${what} is where it has forgotten its votes`);
    this.#claimFirst(name, height, block, `${what} is not what it prepared`);
    this.reports.push({ name, height, block });
  }

  #claimFirst(name, height, block, otherwise) {
    const id = `${name} ${height}`;
    if (!this.#firstPrepared.has(id)) this.#firstPrepared.set(id, block);
    this.expect(this.#firstPrepared.get(id) === block, "S2", otherwise);
  }

  /** Counts a vote, of which `needed` equal ones make a certificate. */
  #count(name, needed, height, round, block, whole = []) {
    // The faulty members are taken to sign anything, so this finds certificates that nobody has put together.
    const statement = `${height} ${round} ${block}`;
    const signers = (this.#signers.get(statement) ?? new Set()).add(name);
    this.#signers.set(statement, signers);
    const faulty = this.epochAt(height).voters.filter(({ publicKey }) => this.faulty.includes(publicKey));
    if (signers.size + faulty.length < needed) return;
    if (!this.#final.has(height) && isHandover(whole)) this.#handedOver(height, whole.change);
    this.expect((this.#final.get(height) ?? block) === block, "S1", `height ${height} has two certified blocks`);
    this.#final.set(height, block);
  }

  /** S9: `name` has lost its disk, or has got back an older copy that holds `ballot`. */
  forgot(name, ballot) {
    // Until others hold a lock, it may take its cluster for a new one.
    if (this.#highestVote(name) <= 1) return this.mayHaveForgotten(name, ballot);
    this.#lostAt.set(name, this.#highestVote(name));
    this.#forgotten.set(name, this.#highestVote(name));
    this.#bind(name, ballot);
  }

  /** Like `forgot`, where it may not find out. It may then vote anew, and S1 must hold all the same. */
  mayHaveForgotten(name, ballot) {
    this.#lostAt.set(name, this.#highestVote(name));
    this.#forgotten.delete(name);
    this.#unaware.add(name);
    for (const signed of [this.#cast, this.#firstPrepared]) {
      for (const id of signed.keys()) if (id.startsWith(`${name} `)) signed.delete(id);
    }
    this.#latest.delete(name);
    this.#bind(name, ballot);
  }

  /** S10: `name` is back at a disk that holds `ballot`, and its peers are sure to tell it. */
  mustNotice(name, ballot) {
    this.forgot(name, ballot);
    this.#unaware.add(name);
  }

  /** S10: `name` has reported a rollback. */
  noticed(name) {
    this.expect(this.#unaware.has(name), "S10", `${name} reports a rollback that never was`);
    this.expect(!this.#noticed.has(name), "S10", `${name} reports its rollback again`);
    this.#noticed.set(name, this.#lostAt.get(name) ?? 0);
  }

  /** Whether the ballot on its disk is above every vote that `name` has forgotten. */
  isPastLoss(name) {
    const ballot = this.disks[name].get(textOf(Keys.ballot));
    return !this.#lostAt.has(name) || (ballot !== undefined && unpackValue(ballot).height > this.#lostAt.get(name));
  }

  #highestVote(name) {
    return Math.max(0, ...this.votes.filter((vote) => vote.name === name).map(({ height }) => height));
  }

  /** A copy's votes bound it ever since, even if a crash kept them from leaving. */
  #bind(name, ballot) {
    const { height, prepared, lock } = (ballot && unpackValue(ballot)) ?? {};
    for (const [phase, vote] of Object.entries({ prepare: prepared, commit: lock })) {
      const id = `${name} ${phase} ${height} ${vote?.attempt}`;
      if (vote && !this.#cast.has(id)) this.#cast.set(id, hashOf(vote.block));
    }
  }

  /** The listeners for one life's blocks. */
  follow(name, replica) {
    this.#noticed.delete(name);
    let next = replica.status().height + 1;
    const restored = ({ height }) => {
      next = height + 1;
      this.diverged.delete(name);
      const hash = hashOfRecords(replica);
      const isRight = hash === undefined || hash === this.hashes.get(height);
      this.expect(isRight, "S8", `${name} took a snapshot that is not the state of height ${height}`);
    };
    const block = ({ height, commands }) => {
      this.expect(height === next++, "order", `${name} applied block ${height} out of turn`);
      this.expect(this.#final.has(height), "S8", `${name} applied block ${height}, which has no certificate`);
      if (!this.diverged.has(name)) {
        const { stateHash } = replica.status();
        if (!this.hashes.has(height)) this.hashes.set(height, stateHash);
        this.expect(this.hashes.get(height) === stateHash, "S1", `${name} has another state at height ${height}`);
      }
      const first = this.blocks.get(height);
      if (first) return this.expect(equalValues(first, commands), "S1", `${name} differs at height ${height}`);
      this.blocks.set(height, commands);
      for (const { author, command } of commands) {
        const voter = this.epochAt(height).voters.find(({ name }) => name === author);
        this.#applied(height, voter?.publicKey, command);
      }
    };
    return { block, restored };
  }

  #applied(height, author, command) {
    if (this.faulty.includes(author)) return;
    const own = this.submissions.get(hashOf(command))?.filter(({ name }) => name === author) ?? [];
    const waiting = own.filter((submission) => submission.height === undefined);
    const submission = waiting.find(({ code }) => !isRefusal(code));
    if (submission) submission.height = height;
    else if (waiting.length > 0) this.expect(false, "errors", `a command was applied after ${waiting[0].code}`);
    else if (own.length > 0) this.expect(false, "A5", `a command is applied again in block ${height}`);
    else this.expect(false, "authorship", `${author} never submitted a command of block ${height}`);
  }

  /** Notes a call of `submit`, for any machine. */
  offered(name, command, promise) {
    const [id, submission] = [hashOf(command), { name }];
    this.submissions.set(id, [...(this.submissions.get(id) ?? []), submission]);
    promise.catch(({ code }) => {
      submission.code = code;
      this.expect(!isRefusal(code) || !submission.height, "errors", `an applied command was refused with ${code}`);
    });
    return submission;
  }

  /** Like `offered`, for the machine that answers with a position in its list. */
  submitted(name, command, promise) {
    const [submission, before] = [this.offered(name, command, promise), this.known];
    promise.then(
      (position) => {
        submission.position = position;
        this.expect(position > before, "order", "a command went before one that was already acknowledged");
        this.known = Math.max(this.known, position);
      },
      () => {},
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
    for (const [id, submissions] of this.submissions) {
      for (const { position } of submissions) {
        if (position) this.expect(ids[position - 1] === id, "S3", `${name} lacks acknowledged command ${position}`);
      }
    }
  }
}

/** The hash of a state with these keys and values. */
export function hashOfEntries(entries) {
  const add = (sum, [key, value]) => addFingerprints(sum, packRecord(key, value, 0)[0].fingerprint);
  return hashOfSum(entries.reduce(add, 0n));
}

/** The hash that the records really add up to, whatever the replica says. Nothing if they have been damaged since. */
export function hashOfRecords(replica) {
  try {
    return replica.readLocal((state) => hashOfEntries([...state.range()]));
  } catch (error) {
    if (error.code !== "UNAVAILABLE") throw error;
    return undefined;
  }
}
