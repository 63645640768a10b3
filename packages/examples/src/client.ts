// The client of @nic/kv, under the name that it has in the first release.
export * from "@nic/kv/client";
