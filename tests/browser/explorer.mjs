// The explorer, used as a person would. scripts/check-explorer runs this.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";

import { chromium } from "playwright-core";

const { CHROMIUM, TAILGAUGE, SCREENSHOTS } = process.env;
let server, browser, page, address;
const faults = [];

before(async () => {
  server = spawn(TAILGAUGE, ["explore", "voice-data-load-60"], { stdio: ["ignore", "pipe", "ignore"] });
  address = String((await once(server.stdout, "data"))[0]).trim();
  browser = await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-background-networking", "--disable-quic"] });
  page = await browser.newPage({ viewport: { width: 1500, height: 950 } });
  page.on("pageerror", (error) => faults.push(error));
  page.on("request", (request) => request.url().replace("blob:", "").startsWith(address) || faults.push(request.url()));
  await page.goto(address);
  await settled();
});

after(async () => {
  await browser?.close();
  server.kill();
});

const settled = () => page.waitForSelector("body[aria-busy=false]", { timeout: 60_000 });
const shoot = (name) => page.screenshot({ path: `${SCREENSHOTS}/${name}.png` });
const curves = () => page.$$eval("#figure-tail [data-curve]", (groups) => groups.map((group) => group.dataset.curve));
const slide = (key, value) => page.fill(`input[name="${key}"]`, String(value));

async function choose(label) {
  await page.selectOption("#case", { label });
  await settled();
}

async function saved(button) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return download.path();
}

test("hovering reads off the exact value", async () => {
  const box = await page.locator("#figure-tail svg").boundingBox();
  const [left] = (await page.getAttribute("#figure-tail svg", "data-plot")).split(" ").map(Number);
  const [, , width] = (await page.getAttribute("#figure-tail svg", "viewBox")).split(" ").map(Number);
  await page.mouse.move(box.x + (left * box.width) / width + 0.5, box.y + 80);
  assert.match(await page.innerText("#readout"), /Elwalid-Mitra \(exact\)\s+1\.771e-1/);
  await page.mouse.move(box.x + 200, box.y + 80);
  await shoot("hover");
});

test("sliders and switches change what is shown, and what is downloaded", async () => {
  await slide("0.count", 20);
  await slide("1.activity", 0.3);
  await slide("load", 0.8);
  await page.check('#solvers input[name="many-sources"]');
  await settled();
  assert.ok((await curves()).includes("many-sources"));
  assert.match(await page.innerText("#words"), /voice: 20 on-off sources[^]*a load of 0\.8\./);
  const results = JSON.parse(execFileSync(TAILGAUGE, ["solve", await saved("#save-case"), "--format", "json"]));
  assert.deepEqual([results.states, results.load], [21 * 7, 0.8]);
  assert.equal(readFileSync(await saved('button[name="tail.pdf"]'), "latin1").slice(0, 4), "%PDF");
  await shoot("moved");
});

test("an unstable setting says why, in place", async () => {
  await slide("load", 1.1);
  await settled();
  assert.match(await page.innerText("#problem"), /unstable: the mean rate .* capacity/);
  await shoot("unstable");
  await slide("load", 0.5);
  await settled();
  assert.ok(await page.isHidden("#problem"));
});

test("a slow solver fills in later", async () => {
  await page.selectOption("#case", { label: "100 calls on a T1 line" });
  await page.waitForSelector("#solvers .pending");
  assert.ok((await curves()).includes("duffield"));
  await shoot("pending");
  await settled();
  assert.ok((await curves()).includes("lindley"));
});

test("the menus change the class and the discipline", async () => {
  await choose("Two classes, first in, first out");
  await page.selectOption('#menus select[name="discipline"]', "priority");
  await page.selectOption('#menus select[name="source"]', "voice");
  await settled();
  assert.match(await page.textContent("#words"), /preemptive priority[^]*for voice/);
  await shoot("menus");
});

test("every case and kind of source draws", async () => {
  for (const label of await page.locator("#case option").allTextContents()) {
    await choose(label);
    assert.ok((await curves()).length >= 2 && (await page.isHidden("#problem")), label);
  }
  await choose("Interrupted Poisson sources of packets");
  await page.setViewportSize({ width: 420, height: 1700 });
  await shoot("narrow");
  await page.setViewportSize({ width: 1500, height: 950 });
});

test("the time from a slider's move to its figures is measured", async (context) => {
  for (const label of (await page.locator("#case option").allTextContents()).filter((title) => /at load/.test(title))) {
    await choose(label);
    const times = await page.evaluate(async () => {
      const slider = document.querySelector('input[name="load"]');
      const times = [];
      for (let step = 0; step < 21; step++) {
        const drawn = new Promise((resolve) => new MutationObserver(resolve).observe(document.querySelector("#figures"), { childList: true }));
        const start = performance.now();
        slider.valueAsNumber = 0.4 + 0.02 * step;
        slider.dispatchEvent(new Event("input"));
        await drawn;
        await new Promise(requestAnimationFrame);
        times.push(performance.now() - start);
      }
      return times.sort((a, b) => a - b);
    });
    assert.ok((await curves()).some((id) => ["ams", "elwalid-mitra"].includes(id)), "the exact curve came with the others");
    context.diagnostic(`${label}: median ${times[10].toFixed(0)} ms, worst ${times[20].toFixed(0)} ms`);
  }
});

test("no script failed, and nothing was fetched from outside", () => assert.deepEqual(faults, []));
