// Meridians and parallels, so that the map reads without any picture under it.

import { element, roundStep, ticks } from "./dom.js";

const LEAST_SPACING_PX = 85;

export function addGrid(chart) {
  const layers = L.layerGroup().addTo(chart);
  const pane = "grid";
  chart.createPane(pane).style.zIndex = 250; // above the tiles, below all else

  function add(from, to, text, iconAnchor) {
    const icon = L.divIcon({ className: "degrees", html: element("span", {}, text), iconAnchor });
    L.polyline([from, to], { className: "grid", interactive: false, pane }).addTo(layers);
    L.marker(from, { icon, interactive: false, keyboard: false, pane }).addTo(layers);
  }

  chart.on("moveend", () => {
    const [bounds, size] = [chart.getBounds(), chart.getSize()];
    const [south, north] = [bounds.getSouth(), bounds.getNorth()];
    const [west, east] = [bounds.getWest(), bounds.getEast()];
    const spaced = (low, high, pixels) =>
      ticks(low, high, roundStep((high - low) * LEAST_SPACING_PX / pixels));
    layers.clearLayers();
    for (const { value, label } of spaced(south, north, size.y)) {
      add([value, west], [value, east], `${label}°`, [-4, 14]);
    }
    for (const { value, label } of spaced(west, east, size.x)) {
      add([south, value], [north, value], `${label}°`, [-4, 15]);
    }
  });
}
