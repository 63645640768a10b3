#!/usr/bin/env node
// A package manager links a bin when it installs, which in a checkout is before dist/ exists.
import "../dist/main.js";
