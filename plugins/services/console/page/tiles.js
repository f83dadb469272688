// The map's tiles. They are fetched by hand, since an <img> cannot carry the token.

const AT_ONCE = 2; // A browser opens six connections, and the cameras must not wait for one.
const WITHIN_MS = 15000;
const SIZE = 256;

export function makeTiles(bus, { min_zoom: least, max_zoom: most, bounds }) {
  const waiting = new Map();
  let fetching = 0;

  async function fetchNext() {
    if (fetching >= AT_ONCE || !waiting.size) return;
    const [[canvas, { x, y, z, done }]] = waiting;
    waiting.delete(canvas);
    fetching++;
    try {
      const response = await bus.get(`tiles/${z}/${x}/${y}`, AbortSignal.timeout(WITHIN_MS));
      const image = await createImageBitmap(await response.blob());
      canvas.getContext("2d").drawImage(image, 0, 0, SIZE, SIZE);
      image.close();
    } catch {
      // There is none. It stays clear, and the grid shows through.
    }
    fetching--;
    done(null, canvas);
    fetchNext();
  }

  const layer = L.gridLayer({
    minNativeZoom: least, maxNativeZoom: most, minZoom: least - 2, maxZoom: most + 7,
    bounds: bounds ? [[bounds[1], bounds[0]], [bounds[3], bounds[2]]] : undefined,
  });
  layer.createTile = (place, done) => {
    const canvas = Object.assign(document.createElement("canvas"), { width: SIZE, height: SIZE });
    waiting.set(canvas, { ...place, done });
    fetchNext();
    return canvas;
  };
  return layer.on("tileunload", ({ tile }) => waiting.delete(tile));
}
