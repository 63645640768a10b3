#!/usr/bin/env node
// The command under its earlier path.
import "@nic/kv/bin";
