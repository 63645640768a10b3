import assert from "node:assert/strict";
import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { Keys } from "../../../packages/replica/src/storage/keys.js";
import { reportBytes, signedBytes } from "../../../packages/replica/src/voting/signer.js";
import { Checker } from "./checker.js";
import { countOf, listMachine, listOf } from "./machine.js";

/** The d of every simulated cluster. */
export const D = 200;

/** Replicas in virtual time, under the checker. `faulty` names the members whose behaviour is not checked. */
export class Cluster {
  replicas = {};
  hosts = {};
  errors = [];
  #commands = 0;

  constructor({ faulty = [], replica = {}, ...options } = {}) {
    this.options = replica;
    this.sim = createSimulation({ seed: 1, maxDelayMs: D, ...options });
    this.faulty = faulty;
    this.correct = this.sim.members.filter((name) => !faulty.includes(name));
    this.checker = new Checker(this.sim, faulty);
  }

  /** A cluster whose members are all running and ready. */
  static async ready(options) {
    const cluster = new Cluster(options);
    await cluster.start(...cluster.sim.members);
    return cluster;
  }

  startHost(name, options) {
    return this.sim.start(name, options);
  }

  /** Starts a process, and does not let time pass. `change` may replace any of its options, and `prepare` comes first. */
  async launch(name, { change = () => ({}), prepare = undefined, ...startOptions } = {}) {
    const host = this.startHost(name, startOptions);
    if (prepare) await prepare(host);
    const isCorrect = this.correct.includes(name);
    const { storage, keyring } = isCorrect ? this.checker.tap(name, host) : host;
    const options = { clock: host.clock, transport: host.transport, storage, keyring, machine: listMachine };
    this.hosts[name] = host;
    const replica = await createReplica({ ...options, ...this.options, ...change(options) });
    const listeners = isCorrect ? this.checker.follow(name, replica) : {};
    for (const [event, listener] of Object.entries(listeners)) replica.on(event, listener);
    replica.on("error", (error) => {
      // A faulty member's twins rightly report each other.
      if (error.code !== "ROLLED_BACK") this.errors.push(error);
      else if (isCorrect) this.checker.noticed(name);
    });
    this.replicas[name] = replica;
    return replica;
  }

  /** Like `launch`, but lets the time pass that it takes. */
  boot(name, options) {
    return this.sim.settle(this.launch(name, options));
  }

  /** Starts these members and waits until they are ready. */
  start(...names) {
    return this.sim.settle(Promise.all(names.map(async (name) => (await this.launch(name)).ready())));
  }

  crash(...names) {
    for (const name of names) {
      this.sim.crash(name);
      delete this.replicas[name];
    }
  }

  /** Lets `edit` at the disk of a member that is down. It returns the changes to write. */
  async tamper(name, edit) {
    const { storage } = this.sim.start(name);
    await this.sim.settle(storage.write(edit([...storage.range(Keys.identity, Keys.afterAll)])));
    this.sim.crash(name);
  }

  wipe(name) {
    this.crash(name);
    return this.tamper(name, (all) => all.map(([key]) => [key, undefined]));
  }

  submit(name, command = `command ${++this.#commands}`) {
    const promise = this.replicas[name].submit(command);
    if (this.correct.includes(name)) promise.record = this.checker.submitted(name, command, promise);
    else promise.catch(() => {});
    return promise;
  }

  read(name) {
    const promise = this.replicas[name].read(countOf);
    this.checker.read(name, promise);
    return promise;
  }

  /** Submits a command and waits for its position. */
  write(name, command, limitMs) {
    return this.sim.settle(this.submit(name, command), limitMs);
  }

  status(name) {
    return this.replicas[name].status();
  }

  /** Shows `rule` each message between replicas, or between nodes. It answers as an interceptor does. */
  on(channel, rule) {
    return this.sim.intercept((packet) => {
      // A faulty member's may be garbled beyond having a channel.
      const name = packet.message?.[0];
      const message = typeof name === "string" && name.split("/")[0] === channel ? packet.message[1] : undefined;
      const change = message ? rule(message, packet) : undefined;
      return change?.message === undefined ? change || undefined : { ...change, message: [name, change.message] };
    });
  }

  /** Drops the messages between replicas that `matches` picks, until the returned function is called. */
  drop(matches) {
    return this.on("log", (message, packet) => matches(message, packet) && "drop");
  }

  /** Records the messages of a channel, each with its `from` and `to`. */
  record(channel) {
    const seen = [];
    this.on(channel, (message, { from, to }) => void seen.push({ ...message, from, to }));
    return seen;
  }

  /** The epoch in which a faulty member speaks. */
  epochOf(_name) {
    return 0;
  }

  inject(from, to, message, delayMs = 0) {
    const epoch = this.epochOf(from);
    this.sim.inject({ from, to, message: [epoch === 0 ? "log" : `log/${epoch}`, message], delayMs });
  }

  /** A vote under the key of the faulty member `name`. */
  forge(name, { phase, height, attempt, block }) {
    const { keyring } = this.hosts[name];
    const statement = { phase, height, attempt, block };
    return {
      type: "vote",
      ...statement,
      signature: keyring.sign(signedBytes(keyring.clusterId, statement, this.epochOf(name))),
    };
  }

  /** A report under the key of the faulty member `name`. */
  forgeReport(name, height, block) {
    const { keyring } = this.hosts[name];
    return { block, signature: keyring.sign(reportBytes(keyring.clusterId, height, block, this.epochOf(name))) };
  }

  /** Reads each running correct replica's list, and fails if any rule was broken at any time. */
  async verify() {
    assert.deepEqual(this.checker.violations, []);
    for (const name of this.correct.filter((member) => this.replicas[member]?.membership.status().role === "voter")) {
      this.checker.audit(name, await this.sim.settle(this.replicas[name].read(listOf)));
    }
    const errors = this.errors.map((error) => `seed ${this.sim.seed}: ${error.stack}`);
    assert.deepEqual([...this.checker.violations, ...errors], []);
  }
}

/** The error that `promise` rejects with, once time has passed for it. */
export function failureOf(sim, promise, limitMs) {
  const unexpected = (value) => Promise.reject(new Error(`It resolved with ${JSON.stringify(value)}.`));
  return sim.settle(
    promise.then(unexpected, (error) => error),
    limitMs,
  );
}
