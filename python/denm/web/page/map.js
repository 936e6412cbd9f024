// The map: routes, stations, bearing lines, and fixes with their ellipses.

import { byId, element, keyed, setText, shape } from "./dom.js";
import { addGrid } from "./grid.js";
import { address } from "./link.js";
import { dress } from "./theme.js";

const CLOSEST_ZOOM = 20;
const CLOSEST_FOLLOWING_ZOOM = 16;
const FOLLOWED_POINTS = 60; // of the route
const MARGINS_PX = [90, 120];
const ARROW = "M0 -11L8.5 10L0 5.5L-8.5 10z";
const DISC = "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0 -14 0";

// Leaflet takes strings for markup, so it is handed only elements.
function marker(className, children, options) {
  const icon = L.divIcon({ className, html: element("span", {}, ...children), iconSize: [28, 28] });
  return L.marker([0, 0], { icon, ...options });
}

function follower(chart) {
  const button = byId("follow");
  let isFollowing = true;
  let framed = null;
  const follow = (wanted) => {
    [isFollowing, framed] = [wanted, null];
    button.setAttribute("aria-pressed", wanted);
  };
  button.onclick = () => follow(!isFollowing);
  chart.on("dragstart dblclick", () => follow(false));
  const isMapKey = ({ key }) => /^(Arrow|[-+=_]$)/.test(key);
  const container = chart.getContainer();
  container.addEventListener("wheel", () => follow(false), { passive: true });
  container.addEventListener("keydown", (event) => isMapKey(event) && follow(false));
  container.addEventListener("touchstart", ({ touches }) => touches[1] && follow(false), { passive: true });
  chart.zoomControl.getContainer().addEventListener("click", () => follow(false), true);

  // The map moves only when something nears its edge, or there is much room to spare.
  return (places) => {
    if (!isFollowing || !places.length) return;
    const bounds = L.latLngBounds(places);
    const zoom = Math.min(chart.getBoundsZoom(bounds, false, MARGINS_PX), CLOSEST_FOLLOWING_ZOOM);
    if (framed && chart.getBounds().pad(-0.06).contains(bounds) && zoom - chart.getZoom() < 0.75) return;
    framed = chart.setView(bounds.getCenter(), zoom, { animate: false });
  };
}

export function map({ toggle }) {
  const options = { attributionControl: false, zoomControl: false, zoomSnap: 0.25, minZoom: 0, maxZoom: CLOSEST_ZOOM };
  const chart = L.map("map", options);
  chart.zoomControl = L.control.zoom({ position: "topright" }).addTo(chart);
  L.control.scale({ imperial: false, position: "bottomright" }).addTo(chart);
  addGrid(chart);
  chart.setView([0, 0], 2);
  new ResizeObserver(() => chart.invalidateSize()).observe(byId("map"));
  const keepInView = follower(chart);
  const past = L.layerGroup().addTo(chart);
  const path = (className, pane = "overlayPane") => ({ className, pane, interactive: false });
  chart.createPane("lines").style.zIndex = 300; // under the routes and the ellipses
  let [route, lines] = [[], []];

  const routes = keyed(() => L.polyline([], path("route")).addTo(chart));
  const latestLines = keyed(() => L.polyline([], path("line latest", "lines")).addTo(chart));
  const ellipses = keyed(() => L.polygon([], { ...path("ellipse"), smoothFactor: 0 }).addTo(chart));
  const fixMarkers = keyed(() => {
    const parts = ["badge", "name"].map((name) => element("span", { class: name }));
    const made = marker("fix", parts).addTo(chart);
    const choose = () => toggle(made.emitterKey);
    return made.on("click", choose).on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && choose());
  });
  const stationMarkers = keyed(({ name }) => {
    const parts = [shape("svg", { viewBox: "-14 -14 28 28" }, shape("path")), element("span", { class: "name" }, name)];
    return marker("station", parts, { interactive: false, keyboard: false, zIndexOffset: 1000 }).addTo(chart);
  });

  function reset({ tiles }) {
    past.clearLayers();
    [route, lines] = [[], []];
    routes([]);
    setText(byId("credit"), tiles?.credit ?? "");
    if (!tiles) return;
    const [minNativeZoom, maxNativeZoom] = tiles.zooms;
    // Far above its coarsest tiles, a map would need thousands of them.
    const zooms = { minNativeZoom, maxNativeZoom, minZoom: minNativeZoom - 2, maxZoom: CLOSEST_ZOOM };
    L.tileLayer(tiles.address ?? address("tiles/{z}/{x}/{y}"), zooms).addTo(past);
  }

  function drawFixes({ fixes, emitters }, chosen) {
    const emitterOf = (fix) => {
      const own = emitters.filter(({ key }) => fix.emitters.includes(key));
      return own.find(({ key }) => key === chosen) ?? own.at(-1);
    };
    ellipses(fixes, ({ id }) => id, (ellipse, fix) => {
      ellipse.setLatLngs(fix.outline).getElement().classList.toggle("chosen", fix.emitters.includes(chosen));
    });
    fixMarkers(fixes, ({ id }) => id, (made, fix) => {
      const emitter = emitterOf(fix);
      const [badge, name] = made.setLatLng(fix.at).getElement().firstChild.children;
      made.emitterKey = emitter?.key ?? null;
      setText(badge, emitter?.number ?? "·");
      setText(name, fix.frequency ?? "");
      dress(badge, emitter ?? { bearing_deg: 0, stale: true }, chosen);
    });
  }

  function drawStation(made, { at, heading_deg, stale }) {
    const node = made.setLatLng(at).getElement();
    node.classList.toggle("stale", stale);
    node.querySelector("path").setAttribute("d", heading_deg === null ? DISC : ARROW);
    node.querySelector("path").setAttribute("transform", `rotate(${heading_deg ?? 0})`);
  }

  return {
    add({ setting, limits, ...news }) {
      if (setting) reset(setting);
      for (const [key, bearing_deg, ends] of news.lines) {
        lines.push({ key, bearing_deg, layer: L.polyline(ends, path("line", "lines")).addTo(past).bringToBack() });
      }
      for (const { layer } of lines.splice(0, lines.length - limits.lines)) past.removeLayer(layer);
      route = route.concat(news.route).slice(-limits.route);
    },
    draw(state, chosen) {
      const { stations, fixes, emitters } = state;
      byId("no-place").hidden = stations.length + fixes.length > 0;
      for (const line of lines) dress(line.layer.getElement(), line, chosen);
      routes(stations, ({ name }) => name, (line, { name, at }) => {
        line.setLatLngs([...route.filter(([own]) => own === name).map(([, place]) => place), at]);
      });
      latestLines(emitters.filter(({ line }) => line), ({ key }) => key, (line, emitter) => {
        dress(line.setLatLngs(emitter.line).getElement(), emitter, chosen);
      });
      drawFixes(state, chosen);
      stationMarkers(stations, ({ name }) => name, drawStation);
      const wanted = fixes.filter((fix) => chosen === null || fix.emitters.includes(chosen));
      const recent = route.slice(-FOLLOWED_POINTS).map(([, place]) => place);
      keepInView([...recent, ...[...stations, ...wanted].map(({ at }) => at)]);
    },
  };
}
