// The menus, the sliders and the solvers' switches.

/**
 * @typedef {{key: string, group: string, label: string, min: number, max: number, step: number | null, value: number}} Knob
 * @typedef {{key: string, label: string, options: [string, string][], value: string}} Menu
 * @typedef {{id: string, kind: string, summary: string, swatch: string}} Solver
 */

const LOG_POSITIONS = 400;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * @param {number} value
 * @returns {string}
 */
export function brief(value) {
  const rounded = Number(value.toPrecision(4));
  if (Number.isSafeInteger(value)) return String(value);
  return Math.abs(rounded) >= 1e-3 ? String(rounded) : rounded.toExponential();
}

/**
 * @param {Menu} menu
 * @param {(key: string, value: string) => void} onPick
 * @returns {HTMLElement}
 */
export function menu({ key, label, options, value }, onPick) {
  const select = element("select", { name: key }, ...options.map(([option, text]) => new Option(text, option)));
  select.value = value;
  select.addEventListener("change", () => onPick(key, select.value));
  return element("label", {}, label, select);
}

export class Sliders {
  /** @type {Map<string, (value: number) => void>} */
  #setters = new Map();

  /**
   * @param {HTMLElement} panel
   * @param {Knob[]} knobs
   * @param {(key: string, value: number) => void} onMove
   */
  constructor(panel, knobs, onMove) {
    panel.replaceChildren();
    knobs.forEach((knob, place) => {
      if (knob.group !== knobs[place - 1]?.group) panel.append(element("h2", {}, knob.group));
      panel.append(this.#slider(knob, onMove));
    });
  }

  /** @param {Knob[]} knobs */
  show(knobs) {
    for (const knob of knobs) this.#setters.get(knob.key)?.(knob.value);
  }

  /**
   * @param {Knob} knob
   * @param {(key: string, value: number) => void} onMove
   * @returns {HTMLElement}
   */
  #slider({ key, label, min, max, step }, onMove) {
    const span = Math.log(max / min);
    const range = step ? { min, max, step } : { min: 0, max: LOG_POSITIONS, step: 1 };
    const input = element("input", { type: "range", name: key, min: `${range.min}`, max: `${range.max}`, step: `${range.step}` });
    const output = element("output");
    input.addEventListener("input", () => {
      const position = input.valueAsNumber;
      const value = step ? position : Number((min * Math.exp((span * position) / LOG_POSITIONS)).toPrecision(3));
      output.value = brief(value);
      onMove(key, value);
    });
    this.#setters.set(key, (value) => {
      output.value = brief(value);
      // The slider in the user's hand stays where it is.
      if (document.activeElement !== input) {
        input.valueAsNumber = step ? value : (LOG_POSITIONS * Math.log(value / min)) / span;
      }
    });
    return element("label", { className: "knob" }, label, output, input);
  }
}

export class Switches {
  /** @type {HTMLInputElement[]} */
  #boxes = [];

  /**
   * @param {HTMLElement} panel
   * @param {Solver[]} solvers
   * @param {(chosen: string[]) => void} onChange
   */
  constructor(panel, solvers, onChange) {
    for (const { id, kind, summary, swatch } of solvers) {
      const box = element("input", { type: "checkbox", name: id });
      const label = element("label", { title: `${kind}: ${summary}`, innerHTML: swatch }, id);
      label.prepend(box);
      panel.append(label);
      this.#boxes.push(box);
    }
    panel.addEventListener("change", () => onChange(this.#boxes.filter((box) => box.checked).map((box) => box.name)));
  }

  /**
   * @param {string[]} chosen
   * @param {string[]} pending
   */
  show(chosen, pending) {
    for (const box of this.#boxes) {
      box.checked = chosen.includes(box.name);
      box.parentElement?.classList.toggle("pending", pending.includes(box.name));
    }
  }
}
