import type { Address } from "@nic/core/internal";
import { type Endpoint, formatUrl } from "../endpoint.js";
import type { Reporter } from "../reporter.js";
import { attach } from "./attach.js";
import type { ConnectionHost } from "./connection.js";
import { type Listener, listen } from "./listener.js";

/** Where this member accepts connections. Without the option `listen`, that follows its address in the configuration. */
export class OwnPort {
  private listener: Listener | undefined;
  /** The address that the configuration last gave. */
  private wanted: string | undefined;
  private binding: Promise<void> = Promise.resolve();
  /** The earlier listeners, whose links are kept. */
  private readonly closing = new Set<Promise<void>>();
  private cancelRetry: (() => void) | undefined;
  private closed = false;
  private readonly host: ConnectionHost;
  private readonly reporter: Reporter;

  private constructor(host: ConnectionHost, reporter: Reporter, listener: Listener | undefined) {
    const { self, join } = host.config;
    this.host = host;
    this.reporter = reporter;
    this.listener = listener;
    this.wanted = self.address && !join ? nameOf(self.address) : undefined;
  }

  /** Rejects with `INVALID_CONFIG` if the address in the options cannot be bound. */
  static async open(host: ConnectionHost, reporter: Reporter): Promise<OwnPort> {
    const where = host.config.listen;
    return new OwnPort(host, reporter, where && ("server" in where ? attach(host, where) : await listen(host, where)));
  }

  get address(): Address | undefined {
    return this.listener?.address;
  }

  follow(address: Endpoint | undefined): void {
    if (!this.host.config.followsAddress || address === undefined || nameOf(address) === this.wanted) return;
    this.wanted = nameOf(address);
    this.cancelRetry?.();
    this.bindNext(address, true);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.cancelRetry?.();
    const { listener } = this;
    await Promise.all([listener?.close(), this.binding]);
    await Promise.all(this.closing);
  }

  private bindNext(address: Endpoint, isFirstTry: boolean): void {
    this.binding = this.binding.then(() => this.bind(address, isFirstTry));
  }

  /** It keeps trying, since the process whose key this one replaces may hold the port until it has retired. */
  private async bind(address: Endpoint, isFirstTry: boolean): Promise<void> {
    const { config, clock, limits } = this.host;
    const isWanted = (): boolean => !this.closed && this.wanted === nameOf(address);
    if (!isWanted()) return;
    if (address.secure && !config.certificate) {
      this.reporter.listenFailed(`Cannot listen on ${formatUrl(address)} without tls.cert and tls.key.`);
      return;
    }
    try {
      const certificate = address.secure ? config.certificate : undefined;
      const bound = await listen(this.host, { host: address.host, port: address.port, certificate });
      const unused = isWanted() ? this.listener : bound;
      if (unused !== bound) this.listener = bound;
      const closed: Promise<void> | undefined = unused
        ?.close()
        .then(() => void (closed && this.closing.delete(closed)));
      if (closed) this.closing.add(closed);
    } catch (error) {
      if (isFirstTry) this.reporter.listenFailed((error as Error).message);
      if (isWanted()) this.cancelRetry = clock.schedule(limits.longestRetryMs, () => this.bindNext(address, false));
    }
  }
}

/** A listener takes any path. */
function nameOf(address: Endpoint): string {
  return formatUrl({ ...address, path: "/" });
}
