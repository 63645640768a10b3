// Prints the path of the browser that the page's tests would use, or fails if there is none.
import { CHROMIUM, NO_CHROMIUM } from "../test/harness/chromium.mjs";

if (CHROMIUM) console.log(CHROMIUM);
else console.error(NO_CHROMIUM);
process.exitCode = CHROMIUM ? 0 : 1;
