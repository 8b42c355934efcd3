/** A thread that helps with a device's large products. */
import { type CrewSeat, help } from "../../learning/device/crew.ts";

addEventListener("message", (event) => help((event as MessageEvent<CrewSeat>).data));
