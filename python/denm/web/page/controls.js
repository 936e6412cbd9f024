// The title, the state of the station, the downloads and the radio's settings.

import { byId, element, keyed, setText } from "./dom.js";
import { address } from "./link.js";

export function controls({ send }) {
  const topics = keyed(([topic]) =>
    byId("health").appendChild(element("div", {}, element("dt", {}, topic), element("dd"))));
  const notices = keyed((text) => byId("notices").appendChild(element("p", {}, text)));
  const edited = new Set();

  for (const form of document.forms) {
    const input = form.querySelector("input");
    input.oninput = () => edited.add(input);
    form.onsubmit = (event) => {
      event.preventDefault();
      edited.delete(input);
      send({ [form.dataset.name]: input.value });
    };
  }
  byId("unwatch").onclick = () => send({ watch: null });
  byId("fixes").href = address("fixes.geojson");
  byId("log").href = address("log");

  // A field shows the radio's own value, except while someone is changing it.
  function show(input, value) {
    if (!edited.has(input) && input !== document.activeElement) input.value = value ?? "";
  }

  return {
    add({ setting, refusal }) {
      if (refusal !== null) setText(byId("refusal"), refusal);
      if (!setting) return;
      setText(byId("title"), document.title = setting.title || "Direction finder");
      Object.assign(byId("log"), { hidden: !setting.log, download: setting.log });
    },
    draw({ health, band, channel, ...state }) {
      topics(health, ([topic]) => topic, (node, [, level, text]) => {
        node.className = level;
        setText(node.lastChild, text);
      });
      notices(state.notices, (text) => text, () => {});
      byId("tuning").hidden = !state.can_tune;
      show(byId("frequency"), band && Number((band.centre_hz / 1e6).toFixed(6)));
      show(byId("gain"), state.gain_db);
      setText(byId("watching"), channel ? `Watching ${channel.frequency} MHz` : "");
      byId("unwatch").hidden = !channel?.optional;
    },
  };
}
