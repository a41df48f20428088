// The street background. Nothing is fetched until the reader turns it on.

// OpenStreetMap's tile policy requires a Referer, and only a page that came from a server sends one.
const SENDS_REFERER = location.protocol.startsWith("http");

function hostOf(address) {
  try {
    return new URL(address).hostname;
  } catch {
    return "";
  }
}

class Streets {
  tiles = new Map();
  address = null;

  constructor(onChange) {
    this.onChange = onChange;
    this.mapIsFromOsm = !byId("osm-credit").hidden;
    // A synthetic city has no streets, and so no such controls.
    if (!byId("streets")) return;
    for (const id of ["streets", "tiles"]) byId(id).addEventListener("change", () => this.update());
    const served = `http://127.0.0.1:8000/${location.pathname.split("/").at(-1)}`;
    Object.assign(byId("served"), { href: served, textContent: served });
    byId("serve").hidden = SENDS_REFERER;
  }

  update() {
    const wanted = byId("streets").checked ? byId("tiles").value.trim() : "";
    const host = hostOf(wanted);
    const isOsm = wanted === byId("tiles").defaultValue || /(^|\.)(openstreetmap|osm)\.[a-z]+$/.test(host);
    const isBarred = isOsm && !SENDS_REFERER;
    this.address = isBarred ? null : wanted;
    this.tiles.clear();
    this.warn(isBarred ? "OpenStreetMap gives no tiles to a page opened as a file. “Street background”, below, has the remedy." : "");
    byId("osm-credit").hidden = !(this.mapIsFromOsm || (isOsm && this.address));
    Object.assign(byId("tile-credit"), { hidden: isOsm || !host, textContent: `Tiles from ${host}` });
    this.onChange();
  }

  warn(text) {
    Object.assign(byId("tile-fault"), { hidden: !text, textContent: text });
  }

  paint(context, view) {
    if (!this.address) return;
    const around = 2 * Math.PI * PLANE_RADIUS;
    const level = clamp(Math.round(Math.log2((around * view.scale) / 256)), 0, 19);
    const count = 2 ** level;
    const size = around / count;
    const west = -PLANE_RADIUS * (Math.PI + CENTRE_LON * RADIANS);
    const north = PLANE_RADIUS * (CENTRE_Y - Math.PI);
    const { left, top, right, bottom } = view.box;
    context.globalAlpha = 0.55;
    for (let row = Math.max(0, Math.floor((top - north) / size)); row < count && north + row * size < bottom; row++) {
      for (let column = Math.floor((left - west) / size); west + column * size < right; column++) {
        const image = this.tile(level, ((column % count) + count) % count, row);
        // Whole pixels, or seams would show between the tiles.
        const [x0, x1] = [column, column + 1].map((edge) => Math.round(view.screenX(west + edge * size)));
        const [y0, y1] = [row, row + 1].map((edge) => Math.round(view.screenY(north + edge * size)));
        if (image.complete && image.naturalWidth) context.drawImage(image, x0, y0, x1 - x0, y1 - y0);
      }
    }
    context.globalAlpha = 1;
  }

  tile(level, column, row) {
    const src = this.address.replace("{z}", level).replace("{x}", column).replace("{y}", row);
    if (!this.tiles.has(src)) {
      if (this.tiles.size > 600) this.tiles.delete(this.tiles.keys().next().value);
      const onerror = () => this.tiles.has(src) && this.warn("Tiles did not load. Check the network and the address.");
      // The policy holds even if the page's own server turns Referers off. It names the site, and not the page.
      this.tiles.set(src, Object.assign(new Image(), { referrerPolicy: "origin", onload: this.onChange, onerror, src }));
    }
    return this.tiles.get(src);
  }
}
