export type { Host, Simulation, SimulationOptions, StartOptions } from "./api.js";
export type { SimulatedStorage } from "./disk.js";
export type { SimulatedKeyring } from "./keyring.js";
export type { ClockSetting } from "./life.js";
export type { Interceptor, Packet } from "./network.js";
export type { Random } from "./random.js";
export { createSimulation } from "./simulation.js";
