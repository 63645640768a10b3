import { Buffer } from "node:buffer";
import { quorumsOf } from "@nic/core";
import { textOf } from "../../../packages/replica/src/block.js";
import { Keys } from "../../../packages/replica/src/storage/keys.js";
import {
  addFingerprints,
  hashOfSum,
  packRecord,
  packValue,
  unpackRecord,
  unpackValue,
} from "../../../packages/replica/src/storage/record.js";

const STATE = [Keys.state(new Uint8Array()), Keys.afterState];
/** The state, and the old records that its snapshots need. */
const RECORDS = [STATE[0], Keys.bar];

const ownKey = (key) => key.subarray(key[0] === STATE[0][0] ? 1 : Keys.aside(0).length);
const erased = (storage) => [...storage.range(Keys.identity, Keys.afterAll)].map(([key]) => [key, undefined]);

/** Harms the disks of correct members. With the faulty members, at most f are ever unwell at once. */
export class Disks {
  #unwell = new Set();
  /** By member, the changes to make to its disk before it next starts. */
  #edits = new Map();
  /** The members with damage that is still on its way to the disk. */
  #rotting = new Set();
  /** The members that have not been ready since the whole cluster was moved. */
  #moving = new Set();
  #copies = new Map();
  #places = new Map();

  constructor(cluster) {
    this.cluster = cluster;
    this.random = cluster.sim.random;
  }

  /** The members that have not got over the harm done to them. */
  get unwell() {
    for (const name of this.#unwell) if (this.#isWell(name)) this.#unwell.delete(name);
    for (const name of this.#moving) if (!this.#unwell.has(name)) this.#moving.delete(name);
    return [...this.#unwell];
  }

  /** How many more members may fail. */
  get spare() {
    const { sim, faulty } = this.cluster;
    return Math.max(0, quorumsOf(sim.members.length).f - faulty.length - this.unwell.length);
  }

  /** A faulty member could leave a moved one behind, and the cluster would then wait for its operator. */
  get mayMove() {
    const { faulty, correct } = this.cluster;
    return faulty.length === 0 && correct.every((name) => this.#isWell(name));
  }

  /** A member that may be harmed now, if there is one. */
  victim() {
    const names = (this.spare > 0 ? this.cluster.correct : this.unwell).filter((name) => !this.#edits.has(name));
    return names.length > 0 && this.#moving.size === 0 ? this.random.pick(names) : undefined;
  }

  /** The options for `launch` that give a member its disk as it now is. */
  optionsFor(name) {
    const prepare = async ({ storage }) => {
      this.#rotting.delete(name);
      if (this.#edits.has(name)) await storage.write(this.#edits.get(name)(storage));
      this.#edits.delete(name);
    };
    return { prepare, change: ({ storage }) => ({ storage: { ...storage, place: `${this.#places.get(name) ?? 0}` } }) };
  }

  /** Takes the copy that `rollBack` will bring back. */
  copy(name) {
    if (!this.unwell.includes(name)) this.#copies.set(name, new Map(this.cluster.checker.disks[name]));
  }

  /** Gives every member, all of which are down, an exact copy of its disk. */
  move() {
    for (const name of this.cluster.correct) {
      this.#changePlace(name);
      this.#unwell.add(name);
      this.#moving.add(name);
    }
  }

  // From here to `diverge`, the member must be down. Each returns whether it found something to harm.

  wipe(name) {
    this.cluster.checker.forgot(name);
    return this.#edit(name, erased);
  }

  rollBack(name) {
    return this.random.chance(0.5) ? this.putBackCopy(name) : this.rollBackInPlace(name, false);
  }

  putBackCopy(name) {
    if (!this.#copies.has(name)) return false;
    this.cluster.checker.forgot(name, this.#copiedBallot(name));
    this.#changePlace(name);
    return this.#restore(name);
  }

  /** As by a virtual machine's snapshot: nothing on the disk shows it. */
  rollBackInPlace(name, mustNotice) {
    if (!this.#copies.has(name)) return false;
    this.cluster.checker[mustNotice ? "mustNotice" : "mayHaveForgotten"](name, this.#copiedBallot(name));
    return this.#restore(name);
  }

  flipBit(name) {
    return this.#edit(name, (storage) => this.#flipped(storage));
  }

  loseRecord(name) {
    return this.#edit(name, (storage) => this.#some(storage, STATE).map(([key]) => [key, undefined]));
  }

  /** Adds a record that the machine never reads, and mends the sum, so that only the other members' hashes show it. */
  diverge(name) {
    const key = Uint8Array.of(254, this.random.integer(0, 255), this.random.integer(0, 255));
    return this.#edit(name, (storage) => {
      const head = unpackValue(storage.get(Keys.head) ?? packValue(null));
      if (head === null || head.repair !== null || storage.get(Keys.state(key))) return [];
      this.cluster.checker.diverged.add(name);
      const [{ fingerprint }, bytes] = packRecord(key, key, head.state.height);
      const hash = hashOfSum(addFingerprints(BigInt(`0x${head.state.hash}`), fingerprint));
      return [
        [Keys.state(key), bytes],
        [Keys.head, packValue({ ...head, state: { ...head.state, hash } })],
      ];
    });
  }

  /** Flips a bit under a member that is running. */
  rot(name) {
    if (!this.cluster.replicas[name] || this.#rotting.has(name)) return false;
    const { storage } = this.cluster.hosts[name];
    this.#unwell.add(name);
    this.#rotting.add(name);
    void storage.write(this.#flipped(storage)).then(() => this.#rotting.delete(name));
    return true;
  }

  #changePlace(name) {
    this.#places.set(name, (this.#places.get(name) ?? 0) + 1);
  }

  #copiedBallot(name) {
    return this.#copies.get(name).get(textOf(Keys.ballot));
  }

  #restore(name) {
    const entries = [...this.#copies.get(name)].map(([key, value]) => [Buffer.from(key, "latin1"), value]);
    return this.#edit(name, (storage) => [...erased(storage), ...entries]);
  }

  #edit(name, edit) {
    this.#unwell.add(name);
    this.#edits.set(name, edit);
    return true;
  }

  #some(storage, range) {
    return this.random.shuffle([...storage.range(...range)]).slice(0, 1);
  }

  #flipped(storage) {
    return this.#some(storage, RECORDS).map(([key, bytes]) => {
      bytes[this.random.integer(0, bytes.length - 1)] ^= 1 << this.random.integer(0, 7);
      return [key, bytes];
    });
  }

  #isWell(name) {
    const { replicas, hosts, checker } = this.cluster;
    if (this.#edits.has(name) || this.#rotting.has(name) || !replicas[name]) return false;
    const { ready, height, stateHash } = replicas[name].status();
    if (!ready || !checker.isPastLoss(name) || stateHash !== checker.hashes.get(height)) return false;
    return [...hosts[name].storage.range(...RECORDS)].every(([key, bytes]) => unpackRecord(ownKey(key), bytes));
  }
}
