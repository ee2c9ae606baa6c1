// Run inside a page: its faults as [kind, detail], and its internal links.
async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const faults = [];
  const all = (selector) => [...document.querySelectorAll(selector)];
  const report = (kind, detail) => faults.push([kind, detail.trim().replace(/\s+/g, " ").slice(0, 120)]);
  const search = (kind, pattern, text) => {
    const match = pattern.exec(text);
    if (match) report(kind, text.slice(Math.max(match.index - 30, 0)));
  };

  for (const error of all("mjx-merror")) report("maths error", error.dataset.mjxError ?? error.title);
  // MathJax shows an unknown macro in red, and raises no error.
  for (const macro of all('mjx-assistive-mml mtext[mathcolor="red"]')) report("undefined macro", macro.textContent);

  const channels = (colour) => {
    const [red, green, blue, alpha = 1] = colour.match(/[\d.]+/g).map(Number);
    return { rgb: [red, green, blue].map((value) => value / (colour.startsWith("rgb") ? 255 : 1)), alpha };
  };
  const blend = ({ rgb, alpha }, behind) => rgb.map((value, k) => alpha * value + (1 - alpha) * behind[k]);
  const backdrops = new Map([[null, [1, 1, 1]]]);
  const backdrop = (node) => {
    if (!backdrops.has(node)) {
      backdrops.set(node, blend(channels(getComputedStyle(node).backgroundColor), backdrop(node.parentElement)));
    }
    return backdrops.get(node);
  };
  const luminance = ([red, green, blue]) => 0.2126 * red ** 2.2 + 0.7152 * green ** 2.2 + 0.0722 * blue ** 2.2 + 0.05;
  const contrast = (node) => {
    const ink = blend(channels(getComputedStyle(node).color), backdrop(node));
    const ratio = luminance(ink) / luminance(backdrop(node));
    return Math.max(ratio, 1 / ratio);
  };

  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const { data, parentElement } = walker.currentNode;
    if (!data.trim() || parentElement.closest("pre, code, script, style, noscript, mjx-container")) continue;
    if (parentElement.closest("article") && contrast(parentElement) < 3) report("faint text", data);
    search("unrendered TeX", /\\[a-zA-Z([]|\$\$|\$[^\s\d$][^$]*\$/, data);
    // Docstrings write their subscripts this way on purpose.
    if (!parentElement.closest("dl.py")) search("unrendered TeX", /[_^]\{/, data);
    search("raw markup", /```|:::|\{[a-z][a-z:-]{1,20}\}|^\s*:[a-z-]+:\s|\([\w.-]+\)=(\s|$)|\]\([\w./#-]+\)|\*\*\w/m, data);
  }
  for (const node of all(".problematic, .system-message")) report("raw markup", node.textContent);
  for (const node of all(".xref.myst")) report("unresolved reference", node.textContent);

  for (const output of all(".cell_output")) {
    if (output.querySelector(".stderr, .traceback")) report("stray warning", output.textContent);
    else search("stray warning", /\w+Warning\b|Traceback \(most/, output.textContent);
    search("machine path", /(?<![\w.])\/(home|Users|root|tmp|var|usr|opt|work|private)\/|site-packages|\b[A-Z]:\\/, output.textContent);
  }

  for (const image of all("img")) {
    const file = image.getAttribute("src").slice(0, 100);
    image.loading = "eager";
    await image.decode().catch(() => report("broken image", file));
    // Without a description, Sphinx uses the file's name.
    if (!image.alt.trim() || /\.(png|svg|jpe?g|gif)$/.test(image.alt)) report("no alt text", file);
  }

  const measure = (state) => {
    const { scrollWidth, clientWidth } = document.documentElement;
    if (scrollWidth > clientWidth) report(`sideways scroll, ${state}`, `${scrollWidth} px`);
    // A box that hides its overflow keeps the page still, but loses what sticks out.
    for (const wide of all("article :is(mjx-math, table, img, code, a, svg)")) {
      const { right, width } = wide.getBoundingClientRect();
      if (!width || right <= clientWidth - 16) continue;
      let box = wide.parentElement;
      while (box && getComputedStyle(box).overflowX === "visible") box = box.parentElement;
      const hides = box && /hidden|clip/.test(getComputedStyle(box).overflowX);
      if (hides && right > box.getBoundingClientRect().right + 2) {
        report("cut off", (wide.closest("mjx-container") ?? wide).textContent || wide.tagName);
      }
    }
  };
  measure("as opened");
  for (const fold of all("details")) fold.open = true;
  for (const fold of all(".toggle-hidden")) fold.classList.remove("toggle-hidden");
  measure("unfolded");

  const links = all("a[href]").filter((link) => link.origin === location.origin);
  return { faults, links: [...new Set(links.map((link) => link.href))] };
}
