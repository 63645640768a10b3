import { connect, constants } from "node:http2";

/** A protobuf message whose fields, from 1 up, are these byte strings. */
function encode(fields) {
  const parts = fields.flatMap((bytes, i) => {
    const head = [((i + 1) << 3) | 2];
    let rest = bytes.length;
    for (; rest >= 128; rest >>>= 7) head.push((rest & 127) | 128);
    return [Buffer.from([...head, rest]), bytes];
  });
  // gRPC puts a flag and the length before it.
  const message = Buffer.concat([Buffer.alloc(5), ...parts]);
  message.writeUInt32BE(message.length - 5, 1);
  return message;
}

/** etcd's KV service over one HTTP/2 connection, with no library in between. */
export class KvService {
  #endpoint;
  #session;

  constructor(endpoint) {
    this.#endpoint = endpoint;
  }

  put(key, value, signal) {
    return this.#call("Put", [Buffer.from(key), value], signal);
  }

  /** A linearizable read, which is the default. Resolves with the undecoded answer. */
  range(key) {
    return this.#call("Range", [Buffer.from(key)]);
  }

  close() {
    this.#session?.destroy();
  }

  #call(method, fields, signal) {
    if (!this.#session || this.#session.destroyed) this.#session = connect(this.#endpoint).on("error", () => {});
    return new Promise((resolve, reject) => {
      const stream = this.#session.request({
        ":method": "POST",
        ":path": `/etcdserverpb.KV/${method}`,
        "content-type": "application/grpc",
        te: "trailers",
      });
      let answer;
      signal?.addEventListener("abort", () => {
        reject(signal.reason);
        stream.close(constants.NGHTTP2_CANCEL);
      });
      stream.on("data", (chunk) => {
        answer = answer ? Buffer.concat([answer, chunk]) : chunk;
      });
      let status;
      stream.on("trailers", (trailers) => {
        status = trailers["grpc-status"];
      });
      stream.on("error", reject);
      stream.on("close", () => (status === "0" ? resolve(answer) : reject(new Error(`etcd's ${method} failed.`))));
      stream.end(encode(fields));
    });
  }
}
