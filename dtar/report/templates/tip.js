// The tooltip. It holds text, and never markup.

/** Shows `text` by the pointer, and wholly on the screen. No text hides the tooltip. */
function showTip(event, text) {
  const tip = document.getElementById("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = 0;
  const { width, height } = tip.getBoundingClientRect();
  const { clientWidth, clientHeight } = document.documentElement;
  const below = event.clientY + 16;
  const top = below + height <= clientHeight - 4 ? below : event.clientY - 12 - height;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, clientWidth - width - 4))}px`;
  tip.style.top = `${Math.max(4, top)}px`;
}

// A finger never leaves what it tapped, so anything else that happens ends its tooltip.
for (const kind of ["scroll", "resize", "input", "pointerdown"]) {
  addEventListener(kind, () => showTip(null, ""), { capture: true, passive: true });
}
