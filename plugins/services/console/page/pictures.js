// The pictures that plugins publish: on the map if they have corners, and in a view of their own.

import { byId, el, fill, setText } from "./dom.js";

const MAX_PICTURES = 500;
const MAX_PIXELS = 32e6;
const SLIVER = 8;

export class Pictures {
  /** Of all vehicles, the oldest first. */
  #pictures = new Map();
  #arrivals = 0;
  #shown = null;

  async add(vehicle, { name, png, complete = 1, corners }) {
    const [key, arrival] = [`${vehicle}/${name}`, ++this.#arrivals];
    let image;
    try {
      image = await createImageBitmap(new Blob([Uint8Array.from(atob(png), (letter) => letter.charCodeAt(0))]));
    } catch {
      return; // It is no image, so the one before it stays.
    }
    if (this.#pictures.get(key)?.arrival > arrival) return;
    this.#pictures.delete(key);
    this.#pictures.set(key, { vehicle, name, image, complete, corners, arrival });
    let pixels = [...this.#pictures.values()].reduce((sum, each) => sum + each.image.width * each.image.height, 0);
    for (const [oldest, { image: { width, height } }] of this.#pictures) {
      if (oldest === key || (pixels <= MAX_PIXELS && this.#pictures.size <= MAX_PICTURES)) break;
      this.#pictures.delete(oldest);
      pixels -= width * height;
    }
  }

  onTheGround(vehicle) {
    return this.#of(vehicle).filter(({ corners }) => corners?.length === 4);
  }

  draw(vehicle) {
    const [pictures, list, canvas] = [this.#of(vehicle), byId("picture-name"), byId("picture")];
    byId("picture-panel").hidden = !pictures.length;
    if (!pictures.length) return;
    const [names, wanted] = [pictures.map(({ name }) => name).sort(), list.value];
    fill(list, names, () => [el("option", { value: "" }, "the newest"),
      ...names.map((value) => el("option", { value, selected: value === wanted }, value))]);
    // A sonar's strip of a few rows says nothing alone, and is on the map.
    const newest = pictures.findLast(({ image, corners }) => !corners || image.width < SLIVER * image.height) ?? pictures.at(-1);
    const picture = pictures.find(({ name }) => name === list.value) ?? newest;
    if (picture === this.#shown) return;
    this.#shown = picture;
    const { name, image, complete } = picture;
    setText(byId("picture-caption"), complete < 1 ? `${name}, ${Math.floor(complete * 100)}% arrived` : name);
    Object.assign(canvas, { width: image.width, height: image.height }).getContext("2d").drawImage(image, 0, 0);
  }

  #of(vehicle) {
    return [...this.#pictures.values()].filter((each) => each.vehicle === vehicle);
  }
}
