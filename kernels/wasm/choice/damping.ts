// Damping for EP: a site keeps a share of its old natural parameters. A Gumbel shock needs it. Its
// site can lose all its precision in one update, and on unlikely choices EP then cycles.

import { add, div, fma, fnma, mul, splat, sub, VECTOR_BYTES } from "./lanes";
import { shrinkBar } from "./shrink";
import { Site, Visit } from "./site";

/** Each variable's share, in a problem that has shocks. */
export const INERTIA = memory.data(VECTOR_BYTES, 16);

/** What `undamp` leaves for the visit, and for the old site's precision. */
@unmanaged
export class DampingBar {
  cavity: v128;
  mean: v128;
  variance: v128;
  pull: v128;
  precision: v128;
}

export const dampingBar = changetype<DampingBar>(memory.data(offsetof<DampingBar>(), 16));

/** The same share, in terms of moments. */
function momentShare(full: Site, visit: Visit, inertia: v128): v128 {
  const old = mul(inertia, full.variance);
  return div(old, fma(sub(splat(1), inertia), visit.variance, old));
}

function towards(from: v128, to: v128, share: v128): v128 {
  return fma(share, sub(to, from), from);
}

/** Sets `site` from the `full` update. */
export function damp(site: Site, full: Site, old: Site, visit: Visit, inertia: v128): void {
  const share = momentShare(full, visit, inertia);
  site.mean = towards(full.mean, visit.mean, share);
  site.variance = towards(full.variance, visit.variance, share);
  site.kept = div(site.variance, visit.cavityVariance);
  site.pull = towards(full.pull, visit.pull, share);
  site.precision = towards(full.precision, old.precision, inertia);
}

/**
 * Takes `bar` from the site to the full update, and with it all that the site did through the
 * shrink step. `half` is the adjoint of the log of the site's variance.
 */
export function undamp(
  bar: Site,
  site: Site,
  full: Site,
  visit: Visit,
  inertia: v128,
  half: v128,
): void {
  const share = momentShare(full, visit, inertia), rest = sub(splat(1), share);
  const changeBar = shrinkBar.extra, cavity = visit.cavityVariance, viaKept = div(bar.kept, cavity);
  const pullBar = fma(changeBar, cavity, bar.pull);
  const varianceBar = add(
    add(bar.variance, shrinkBar.after),
    add(viaKept, div(half, site.variance)),
  );
  const shareBar = fma(
    bar.mean,
    sub(visit.mean, full.mean),
    fma(varianceBar, sub(visit.variance, full.variance), mul(pullBar, sub(visit.pull, full.pull))),
  );
  const logRatioBar = mul(shareBar, mul(share, rest));
  dampingBar.cavity = fnma(viaKept, site.kept, mul(changeBar, sub(site.pull, visit.pull)));
  dampingBar.mean = mul(share, bar.mean);
  dampingBar.variance = sub(mul(share, varianceBar), div(logRatioBar, visit.variance));
  dampingBar.pull = fnma(changeBar, cavity, mul(share, pullBar));
  dampingBar.precision = mul(inertia, bar.precision);
  bar.mean = mul(rest, bar.mean);
  bar.variance = fma(rest, varianceBar, div(logRatioBar, full.variance));
  bar.pull = mul(rest, pullBar);
  bar.precision = sub(bar.precision, dampingBar.precision);
  bar.kept = shrinkBar.after = shrinkBar.extra = splat(0);
}
