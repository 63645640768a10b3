import { readFileSync, rmSync } from "node:fs";
import { send } from "../http.js";
import { launchReplica } from "../serve-cluster.js";
import { until } from "../until.js";

/** Only to catch a cluster that is stuck for good, on however busy a machine. */
export const PATIENCE = { limitMs: 180_000, everyMs: 100 };

/** Real members on loopback, changed as an operator would. Every command is given the first cluster file. */
export class Fleet {
  /** The names of the voters. */
  voters = [];
  #members = new Map();
  #keys = 0;

  /** `names` are all that a member will ever have. Each has two ports. */
  constructor(box, names) {
    this.box = box;
    this.names = names;
    this.file = box.path("cluster.json");
  }

  port = (name) => this.box.port(2 * this.names.indexOf(name));
  address = (name) => `127.0.0.1:${this.port(name) + 1}`;
  endpoint = (name) => `http://127.0.0.1:${this.port(name)}`;
  isUp = (name) => this.#members.get(name)?.process?.running() ?? false;
  fileText = () => readFileSync(this.file, "utf8");
  logOf = (name) => this.#members.get(name)?.process?.output().stderr ?? "";

  /** Those of the voters that run. */
  get running() {
    return this.voters.filter(this.isUp);
  }

  async found(founders, flags) {
    const members = founders.flatMap((name) => ["--member", `${name}=${this.address(name)}`]);
    await this.#run("init", "--dir", this.box.directory, ...members, ...flags);
    this.voters = [...founders];
    for (const name of founders) {
      this.#members.set(name, { key: this.box.path(`${name}.key`), data: this.box.path(name), flags: [] });
      this.start(name);
    }
    await this.ready();
  }

  /** A member always gets the command that it first had. */
  start(name) {
    const member = this.#members.get(name);
    const files = ["--cluster", this.file, "--key", member.key, "--data", member.data];
    const http = ["--http", `127.0.0.1:${this.port(name)}`];
    member.process = launchReplica(this.box, ["serve", ...files, ...http, ...member.flags]);
  }

  async kill(name) {
    const { process } = this.#members.get(name);
    process.kill("SIGKILL");
    await process.done;
  }

  eraseDisk(name) {
    rmSync(this.#members.get(name).data, { recursive: true });
  }

  async add(name) {
    await this.#change("add", await this.#newcomer(name));
    this.voters.push(name);
  }

  /** The retiree is killed as soon as the command says that it may go. */
  async remove(name, ...flags) {
    await this.#change("remove", name, ...flags);
    this.voters = this.voters.filter((each) => each !== name);
    await this.kill(name);
  }

  /** With the same name, it rotates the key of a member that is down. */
  async replace(old, name) {
    const approvers = this.running;
    const newcomer = await this.#newcomer(name);
    await this.#changeBy(approvers, "replace", old, newcomer);
    this.voters = this.voters.map((each) => (each === old ? name : each));
    if (old !== name) await this.kill(old);
  }

  async status(name) {
    if (!this.isUp(name)) throw new Error(`${name} has ended: ${this.logOf(name).slice(-1000)}`);
    const reply = await send(this.port(name), "GET", "/v1/status").catch(() => undefined);
    return reply?.status === 200 ? reply.json() : undefined;
  }

  async ready(names = this.running) {
    for (const name of names) await until(`${name} is ready`, async () => (await this.status(name))?.ready, PATIENCE);
  }

  /** Waits until the voters have one revision, and throws unless they then have one state. */
  async expectOneState() {
    const atOneRevision = async () => {
      const all = await Promise.all(this.voters.map((name) => this.status(name)));
      return all.every((each) => each && each.revision === all[0]?.revision) && all;
    };
    const all = await until("the voters have one revision", atOneRevision, PATIENCE);
    if (new Set(all.map(({ stateHash }) => stateHash)).size > 1) throw new Error("The voters' states differ.");
    for (const name of this.#members.keys()) {
      const bug = /^.*"event":"bug".*$/m.exec(this.logOf(name));
      if (bug) throw new Error(`${name} logged a bug: ${bug[0]}`);
    }
  }

  /** Makes a key, and starts its holder, which then waits. Gives the argument that approves it. */
  async #newcomer(name) {
    const stem = this.box.path(`${name}-${++this.#keys}`);
    const publicKey = (await this.#run("keygen", "--out", `${stem}.key`)).trim();
    const endpoints = this.names.filter((each) => each !== name).map(this.endpoint);
    this.#members.set(name, { key: `${stem}.key`, data: stem, flags: ["--join", "--endpoint", endpoints.join()] });
    this.start(name);
    await until(`${name} waits for its approval`, () => this.status(name), PATIENCE);
    return `${name}=${publicKey}@${this.address(name)}`;
  }

  #change(...args) {
    return this.#changeBy(this.running, ...args);
  }

  #changeBy(approvers, ...args) {
    const keys = approvers.flatMap((name) => ["--key", this.#members.get(name).key]);
    const where = ["--cluster", this.file, "--endpoint", approvers.map(this.endpoint).join()];
    return this.#run("member", ...args, ...where, ...keys, "--wait", "--timeout", String(PATIENCE.limitMs / 1000));
  }

  async #run(...args) {
    const { status, stdout, stderr } = await launchReplica(this.box, args).done;
    if (status !== 0) throw new Error(`nic-kv ${args.slice(0, 3).join(" ")} gave ${status}: ${stderr}`);
    return stdout;
  }
}
