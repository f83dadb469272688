// Between a vehicle's metres north and east, and degrees. Good enough to draw, over some kilometres.

const RADIUS_M = 6_378_137;
const ECCENTRICITY_2 = 0.00669438; // WGS 84.
const RADIANS = Math.PI / 180;

export class Frame {
  /** One place in both forms. With none, the frame is not on the Earth, and gets no tiles. */
  constructor(place) {
    this.onEarth = Boolean(place);
    const { north, east, lat, lon } = place ?? { north: 0, east: 0, lat: 0, lon: 0 };
    const squash = 1 - ECCENTRICITY_2 * Math.sin(lat * RADIANS) ** 2;
    const across = (RADIUS_M * RADIANS) / Math.sqrt(squash);
    const along = place ? (across * (1 - ECCENTRICITY_2)) / squash : across;
    Object.assign(this, { north, east, lat, lon, perLat: along, perLon: across * Math.cos(lat * RADIANS) });
  }

  toDegrees([north, east]) {
    return [this.lat + (north - this.north) / this.perLat, this.lon + (east - this.east) / this.perLon];
  }

  toMetres([lat, lon]) {
    const eastward = ((((lon - this.lon + 180) % 360) + 360) % 360) - 180;
    return [this.north + (lat - this.lat) * this.perLat, this.east + eastward * this.perLon];
  }

  /** A point of another frame, in this one. */
  from(other, point) {
    return other !== this && other.onEarth && this.onEarth ? this.toMetres(other.toDegrees(point)) : point;
  }
}

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export const onBearing = ([north, east], bearing, metres) =>
  [north + metres * Math.cos(bearing * RADIANS), east + metres * Math.sin(bearing * RADIANS)];
