import { Api } from "./api.js";
import { startPage } from "./app.js";

startPage(new Api());
