// The store's client under its earlier name.
export * from "@nic/kv/client";
