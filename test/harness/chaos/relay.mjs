import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Carries the connections that one replica makes to another, so that they can be cut from outside. */
export class Relay {
  #sockets = new Set();
  #isCut = false;
  #server = createServer((socket) => this.#accept(socket));

  /** `portOf` gives the loopback port to forward to, while a replica listens there. */
  constructor(portOf) {
    this.portOf = portOf;
  }

  /** Resolves with its address. */
  async listen() {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    return `127.0.0.1:${this.#server.address().port}`;
  }

  /** A silent cut holds the bytes back, and delivers them late. Otherwise the open connections are reset too. */
  cut(isSilent) {
    this.#isCut = true;
    for (const socket of this.#sockets) {
      if (isSilent) socket.pause();
      else socket.destroy();
    }
  }

  heal() {
    this.#isCut = false;
    for (const socket of this.#sockets) socket.resume();
  }

  close() {
    this.cut(false);
    this.#server.close();
  }

  #accept(near) {
    const port = this.portOf();
    if (port === undefined) return void near.destroy();
    const far = connect(port, "127.0.0.1");
    this.#forward(near, far);
    this.#forward(far, near);
  }

  /** Not `pipe`, which would resume a socket in the midst of a cut. */
  #forward(from, to) {
    this.#sockets.add(from);
    from.setNoDelay().on("data", (bytes) => {
      if (!to.write(bytes)) from.pause();
    });
    to.on("drain", () => this.#isCut || from.resume());
    // A reset is followed by "close".
    from.on("error", () => {});
    from.on("close", () => {
      this.#sockets.delete(from);
      to.destroy();
    });
    if (this.#isCut) from.pause();
  }
}
