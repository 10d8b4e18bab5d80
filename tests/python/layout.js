// Lists what is wrong with the page's layout, as sentences. Evaluated in the browser by test_report.py.
() => {
  // Browsers round a text's box outwards, so boxes that only touch can seem to cross by part of a pixel.
  const ROUNDING_PX = 0.5;
  const faults = [];

  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) {
    faults.push(`the page scrolls sideways: ${page.scrollWidth} px in ${page.clientWidth} px`);
  }
  for (const element of document.querySelectorAll("body *:not(svg, svg *)")) {
    if (getComputedStyle(element).overflowX !== "visible" && element.scrollWidth > element.clientWidth) {
      faults.push(`a ${element.localName} scrolls sideways or hides its end`);
    }
  }

  for (const svg of document.querySelectorAll("svg")) {
    const figure = svg.getAttribute("aria-label");
    const frame = svg.getBoundingClientRect();
    const labels = [...svg.querySelectorAll("text")]
      .filter((text) => text.textContent.trim())
      .map((text) => ({ words: text.textContent, box: text.getBoundingClientRect() }));
    labels.forEach(({ words, box }, at) => {
      const outside = Math.max(
        frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom,
      );
      if (outside > ROUNDING_PX) {
        faults.push(`${figure}: "${words}" is clipped by ${outside.toFixed(1)} px`);
      }
      for (const other of labels.slice(at + 1)) {
        const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
        const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
        if (across > ROUNDING_PX && down > ROUNDING_PX) {
          faults.push(`${figure}: "${words}" overlaps "${other.words}" by ${across.toFixed(1)} x ${down.toFixed(1)} px`);
        }
      }
    });
  }
  return faults;
}
