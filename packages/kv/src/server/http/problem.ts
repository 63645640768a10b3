import { STATUS_CODES } from "node:http";

/** Every error that the API answers with. Clients branch on the code, so a code keeps its meaning. */
const STATUS_OF = {
  "bad-request": 400,
  "bad-key": 400,
  unsupported: 400,
  unauthorized: 401,
  "ticket-needed": 401,
  denied: 403,
  "cross-origin": 403,
  "unknown-host": 403,
  "no-such-key": 404,
  "no-such-lease": 404,
  "no-such-route": 404,
  "wrong-method": 405,
  "request-timeout": 408,
  stale: 409,
  contended: 409,
  held: 409,
  "over-limit": 409,
  "change-refused": 409,
  compacted: 410,
  "condition-failed": 412,
  "value-too-large": 413,
  "unmet-expectation": 417,
  "headers-too-large": 431,
  internal: 500,
  unavailable: 503,
  overloaded: 503,
  restoring: 503,
  "outcome-unknown": 504,
} as const;

export type ProblemCode = keyof typeof STATUS_OF;

const PROBLEM_TYPE = "application/problem+json";
/** A detail may quote the request. */
const MAX_DETAIL_LENGTH = 2000;

/** On every answer: stored bytes are never sniffed, run or framed by a browser, and no cache serves an old value. */
export const INERT_HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
  "x-content-type-options": "nosniff",
} as const;

/** An error answer in the form of RFC 9457. A route throws it. */
export class Problem extends Error {
  override readonly name = "Problem";
  readonly code: ProblemCode;
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;

  constructor(code: ProblemCode, detail: string, headers: Readonly<Record<string, string>> = {}) {
    super(detail.length > MAX_DETAIL_LENGTH ? `${detail.slice(0, MAX_DETAIL_LENGTH)}...` : detail);
    this.code = code;
    this.status = STATUS_OF[code];
    const retry: Record<string, string> = this.status === 503 ? { "retry-after": "1" } : {};
    const scheme: Record<string, string> = this.status === 401 ? { "www-authenticate": "Bearer" } : {};
    // The write may yet be applied, so a request that was pipelined behind it must not run.
    const last: Record<string, string> = this.status === 500 || this.status === 504 ? { connection: "close" } : {};
    this.headers = { ...INERT_HEADERS, "content-type": PROBLEM_TYPE, ...retry, ...scheme, ...last, ...headers };
  }

  get body(): string {
    const { status, code, message: detail } = this;
    return `${JSON.stringify({ title: STATUS_CODES[status], status, code, detail })}\n`;
  }

  toResponse(): Response {
    return new Response(this.body, { status: this.status, headers: this.headers });
  }
}
