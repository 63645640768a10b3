/** A replica answers a write within 10 s at the default d, and a survey within 4 s at any. */
const TIMEOUT_MS = { GET: 6000, POST: 30_000 };

/** An answer that is not a success, or none at all, which has the status 0. */
export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Calls the replica that the page looks through. */
export class Api {
  /** Kept in memory only, so it is gone with the page. */
  token: string | undefined;
  private base = "";
  private reads = new AbortController();

  /** Asks at `base` from now on, where "" is the replica that served the page. Reads that are under way fail. */
  lookThrough(base: string): void {
    if (base === this.base) return;
    this.base = base;
    this.reads.abort();
    this.reads = new AbortController();
  }

  get<Body>(path: string): Promise<Body> {
    const signal = AbortSignal.any([this.reads.signal, AbortSignal.timeout(TIMEOUT_MS.GET)]);
    return call(this.base + path, { headers: this.headers, signal });
  }

  post<Body>(path: string, body: object): Promise<Body> {
    const signal = AbortSignal.timeout(TIMEOUT_MS.POST);
    return call(this.base + path, { method: "POST", headers: this.headers, body: JSON.stringify(body), signal });
  }

  private get headers(): Record<string, string> {
    return this.token === undefined ? {} : { authorization: `Bearer ${this.token}` };
  }
}

/** Fetches JSON. Rejects only with an `ApiError`. */
export async function call<Body>(url: string, options: RequestInit): Promise<Body> {
  const response = await fetch(url, options).catch(() => undefined);
  const body: unknown = await response?.json().catch(() => undefined);
  if (!response || (response.ok && body === undefined)) throw new ApiError(0, "No answer came.");
  if (response.ok) return body as Body;
  const { detail = `The answer had the status ${response.status}.` } = (body ?? {}) as { detail?: string };
  throw new ApiError(response.status, detail);
}

/** Runs `step` over and over, with a pause between, and not while the page is hidden. */
export async function poll(pauseMs: number, step: () => Promise<void>): Promise<never> {
  for (;;) {
    if (!document.hidden) await step().catch(reportError);
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}
