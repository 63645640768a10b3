import { type Abortable, createAbortable, type Waiter } from "@nic/core/internal";
import { ReplicaError } from "../errors.js";

/** A call of `ready`, `submit` or `read` that has not been answered. */
export type Call<T> = Waiter<T>;

export const abortable: Abortable = createAbortable((message) => new ReplicaError("INVALID_CONFIG", message));
