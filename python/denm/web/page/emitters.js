// The list of emitters.

import { byId, element, keyed, setText } from "./dom.js";
import { dress } from "./theme.js";

const COLUMNS = ["frequency", "bearing", "elevation", "level", "heard"];
const STEPS = { ArrowUp: "previousSibling", ArrowDown: "nextSibling" };

export function emitterList({ toggle }) {
  const list = byId("emitters");
  let shownChoice = null;

  const rows = keyed(({ key, number }) => {
    const cells = [...COLUMNS, "detail"].map((name) => element("span", { class: name }));
    const badge = element("span", { class: "badge" }, number);
    const button = element("button", { type: "button" }, badge, ...cells);
    button.onclick = () => toggle(key);
    return element("li", {}, button);
  });

  list.onkeydown = (event) => {
    if (!STEPS[event.key]) return;
    event.preventDefault();
    event.target.parentNode[STEPS[event.key]]?.firstChild.focus();
  };

  return {
    draw({ emitters, stations }, chosen) {
      byId("no-emitters").hidden = emitters.length > 0;
      rows(emitters, ({ key }) => key, (row, emitter, index) => {
        if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
        const button = row.firstChild;
        const detail = [stations.length > 1 && emitter.station, emitter.fix, ...emitter.remarks];
        const texts = [...COLUMNS.map((name) => emitter[name]), detail.filter(Boolean).join(" · ")];
        texts.forEach((text, column) => setText(button.children[column + 1], text));
        dress(button, emitter, chosen);
        button.setAttribute("aria-pressed", emitter.key === chosen);
        if (emitter.key === chosen && chosen !== shownChoice) reveal(row);
      });
      shownChoice = chosen;
    },
  };
}

// scrollIntoView would also move a phone's whole page, from under the finger.
function reveal(row) {
  const box = row.offsetParent;
  const lowest = row.offsetTop + row.offsetHeight - box.clientHeight;
  box.scrollTop = Math.max(lowest, Math.min(box.scrollTop, row.offsetTop));
}
