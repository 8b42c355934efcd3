// @ts-check
/** Shows the panel that the address names. Each starts when it is first seen. */
import { find, setAttributes } from "./dom.js";
import { auditPanel } from "./panels/audit.js";
import { editPanel } from "./panels/edit.js";
import { fitPanel } from "./panels/fit.js";
import { samplesPanel } from "./panels/samples.js";
import { sharesPanel } from "./panels/shares.js";

const PANELS = {
  fit: fitPanel,
  shares: sharesPanel,
  samples: samplesPanel,
  audit: auditPanel,
  edit: editPanel,
};
const started = new Set();

function show() {
  const named = location.hash.slice("#/".length);
  const current = Object.hasOwn(PANELS, named) ? named : "fit";
  for (const [id, start] of Object.entries(PANELS)) {
    find(`#${id}`).hidden = id !== current;
    setAttributes(find(`a[href="#/${id}"]`), { "aria-current": id === current && "page" });
    if (id !== current || started.has(id)) continue;
    started.add(id);
    start();
  }
}

addEventListener("hashchange", show);
show();
