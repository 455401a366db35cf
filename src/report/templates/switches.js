// Lets the reader switch curves on and off. Until a switch is moved, a section shows the figures that its files hold.

/** @param {HTMLFormElement} form */
function connect(form) {
  const section = form.closest("section") ?? form;
  const boxes = [...form.querySelectorAll("input")];

  function redraw() {
    const changed = boxes.some((box) => box.checked !== box.defaultChecked);
    const hidden = new Set(boxes.filter((box) => !box.checked).map((box) => box.value));
    for (const switched of section.querySelectorAll(".as-switched")) {
      switched.toggleAttribute("hidden", !changed);
      switched.previousElementSibling?.toggleAttribute("hidden", changed);
    }
    for (const curve of section.querySelectorAll("[data-curve]")) {
      curve.toggleAttribute("hidden", hidden.has(curve.getAttribute("data-curve") ?? ""));
    }
    const chosen = boxes.filter((box) => box.checked).map((box) => JSON.stringify(box.value));
    const hint = `For these curves in the files, put curves = [${chosen.join(", ")}] under [figure] in the case.`;
    form.querySelector("output")?.replaceChildren(changed ? hint : "");
  }

  /** @param {(box: HTMLInputElement) => boolean} isOn */
  function set(isOn) {
    for (const box of boxes) {
      box.checked = isOn(box);
    }
    redraw();
  }

  form.addEventListener("change", redraw);
  form.addEventListener("reset", () => set((box) => box.defaultChecked));
  form.querySelector("button")?.addEventListener("click", () => set(() => true));
  form.hidden = false;
}

document.querySelectorAll("form").forEach(connect);
