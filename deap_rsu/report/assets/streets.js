// The street background. Nothing is fetched until the reader turns it on.

class Streets {
  tiles = new Map();
  address = null;

  constructor(onChange) {
    this.onChange = onChange;
    const update = () => {
      this.address = byId("streets").checked ? byId("tiles").value.trim() : null;
      this.tiles.clear();
      byId("credit").hidden = !this.address;
      byId("credit").textContent = /openstreetmap/.test(this.address) ? "© OpenStreetMap contributors" : "";
      onChange();
    };
    // A synthetic city has no streets, and so no such controls.
    for (const id of ["streets", "tiles"]) byId(id)?.addEventListener("change", update);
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
      const onerror = () => (byId("credit").textContent = "Tiles did not load. Check the network and the address.");
      this.tiles.set(src, Object.assign(new Image(), { onload: this.onChange, onerror, src }));
    }
    return this.tiles.get(src);
  }
}
