/** What a request may ask for. The route's schema reads this, so it imports only types. */
import type { Generators } from "../linear/group.ts";

export const DISCOVERY_RANGES = {
  groups: [1, 8],
  layers: [1, 4],
  width: [1, 32],
  rows: [8, 100_000],
  tolerance: [0.01, 0.5],
} as const;

export interface DiscoveryRequest {
  groups: (string | Generators)[];
  input: string;
  output: string;
  seed?: number;
  /** 1 is a linear model. */
  layers?: number;
  /** Hidden units of each kind. */
  width?: number;
  /** The most to fit. */
  rows?: number;
  /** The smallest break that counts, over the outputs' root mean square. */
  tolerance?: number;
}
