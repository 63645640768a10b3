import { quorumsOf } from "@nic/core";
import { approve, nextConfiguration } from "@nic/replica";
import { decodeValue } from "../../../packages/replica/src/decode.js";
import { createKeyring } from "../../../packages/sim/src/simulation/keyring.js";
import { changeable } from "./changeable-host.js";
import { Checker } from "./checker.js";
import { Cluster, D } from "./cluster.js";

/** The member that runs on `host`. */
export const memberOn = (host, name = host) => ({ name, publicKey: host });

/** A cluster whose first `founders` hosts are its members in epoch 0. The others can join. */
export class ChangingCluster extends Cluster {
  constructor({ founders = 4, hosts = 8, ...options } = {}) {
    super({ members: hosts, ...options });
    this.founders = this.sim.members.slice(0, founders);
    this.checker = new Checker(this.sim, this.faulty, this.founders);
  }

  /** A cluster whose founders are running and ready. Messages are quick unless the options say otherwise. */
  static async ready(options) {
    const cluster = new ChangingCluster({ delayMs: 10, ...options });
    await cluster.start(...cluster.founders);
    return cluster;
  }

  startHost(name, options) {
    return changeable(super.startHost(name, options), this.founders);
  }

  epochOf(host) {
    return this.replicas[host] ? this.membership(host).configuration.epoch : 0;
  }

  membership(host) {
    return this.replicas[host].membership.status();
  }

  /** The newest configuration that a running correct replica has. */
  get configuration() {
    const running = this.correct.filter((host) => this.replicas[host]);
    return running.map((host) => this.membership(host).configuration).sort((a, b) => b.epoch - a.epoch)[0];
  }

  /** The correct hosts that run as voters of that configuration. */
  get voters() {
    const { epoch, voters = [] } = this.configuration ?? {};
    const hosts = voters.map(({ publicKey }) => publicKey);
    return hosts.filter((host) => this.correct.includes(host) && this.replicas[host] && this.epochOf(host) === epoch);
  }

  /** What the operator of `host` signs with, whether or not its replica runs. */
  keyringOf(host) {
    const keyring = createKeyring(host, this.sim.members);
    const sign = (message) => {
      this.checker.consented(host, decodeValue(message));
      return keyring.sign(message);
    };
    return { ...keyring, sign, verifyKey: keyring.verify };
  }

  /** Approvals of `next`, by default those of the first n-f voters. */
  approvals(
    next,
    hosts = next.voters.slice(0, quorumsOf(next.voters.length).quorum).map(({ publicKey }) => publicKey),
  ) {
    return hosts.map((host) => approve(next, this.keyringOf(host)));
  }

  /** Has `change` approved, and does not wait for its block. */
  propose(change, at = this.voters[0]) {
    const next = nextConfiguration(this.membership(at).configuration, change);
    return this.sim.settle(this.replicas[at].membership.submit(this.approvals(next)));
  }

  /** Waits until each of `hosts` is in `epoch` or a later one. */
  reach(epoch, hosts, limitMs = 100 * D) {
    return this.sim.runUntil(() => hosts.every((host) => this.epochOf(host) >= epoch), limitMs);
  }

  /** Makes a change, starts its newcomer, and waits until the running voters have it in force and are ready. */
  async change(change, limitMs = 100 * D) {
    const { configuration } = await this.propose(change);
    const epoch = configuration.epoch + (configuration.learner || configuration.leaving ? 1 : 0);
    if (change.add && !this.replicas[change.add.publicKey]) await this.boot(change.add.publicKey);
    await this.sim.runUntil(() => this.configuration.epoch >= epoch, limitMs);
    const hosts = this.configuration.voters.map(({ publicKey }) => publicKey).filter((host) => this.replicas[host]);
    await this.reach(epoch, hosts);
    await this.sim.runUntil(() => hosts.every((host) => this.status(host).ready), limitMs);
  }

  /** Waits until the retiree on `host` may stop, and cuts its power. */
  async retire(host, limitMs = 30 * D) {
    await this.sim.runUntil(() => this.membership(host).mayStop, limitMs);
    this.crash(host);
  }
}
