import { connect } from "node:net";

const HEAD_END = "\r\n\r\n";

/** One HTTP/1.1 connection with one request at a time. `node:http` would use more of the cores than the servers do. */
export class Connection {
  #socket;
  #host;
  #heard = "";
  #waiter;

  constructor(endpoint) {
    const { host, hostname, port } = new URL(endpoint);
    this.#host = host;
    const buffer = Buffer.allocUnsafe(16 * 1024);
    const onread = { buffer, callback: (length) => this.#hear(buffer.latin1Slice(0, length)) };
    this.#socket = connect({ host: hostname, port, noDelay: true, onread });
    this.#socket.on("error", (error) => this.#waiter?.reject(error));
    this.#socket.on("close", () => this.#waiter?.reject(new Error("The connection closed.")));
  }

  /** Resolves with the body of a 200, and rejects on anything else, with the `status` if there is one. Bodies are Latin-1. */
  request(method, path, body = "") {
    return new Promise((resolve, reject) => {
      if (this.#socket.destroyed) throw new Error("The connection closed.");
      this.#waiter = { resolve, reject };
      const head = `${method} ${path} HTTP/1.1\r\nhost: ${this.#host}\r\ncontent-length: ${body.length}`;
      this.#socket.write(head + HEAD_END + body, "latin1");
    });
  }

  get isClosed() {
    return this.#socket.destroyed;
  }

  close() {
    this.#socket.destroy();
  }

  #hear(text) {
    this.#heard += text;
    const start = this.#heard.indexOf(HEAD_END) + HEAD_END.length;
    if (start < HEAD_END.length) return;
    const length = Number(/content-length: (\d+)/i.exec(this.#heard)?.[1]);
    if (this.#heard.length < start + length) return;
    const [answer, waiter] = [this.#heard, this.#waiter];
    [this.#heard, this.#waiter] = ["", undefined];
    // A server may also speak unasked, as it closes a connection.
    if (waiter === undefined) return;
    if (answer.startsWith("HTTP/1.1 200") && length >= 0) waiter.resolve(answer.slice(start));
    else waiter.reject(Object.assign(new Error(`The answer was: ${answer}`), { status: Number(answer.slice(9, 12)) }));
  }
}
