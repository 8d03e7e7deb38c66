// What the drawings share: their data, a sharp canvas, the tooltip and the slider.

const drawn = JSON.parse(document.getElementById("drawn").textContent);
const FONT = getComputedStyle(document.body).fontFamily;
const INK = "#1c2430";
const FRAMES_PER_SECOND = 3;

function unpack(base64, ArrayType) {
  return new ArrayType(Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)).buffer);
}

/** Clears a canvas, and gives a pen that draws in CSS pixels at the screen's density. */
function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  return { pen, width, height };
}

function addCircle(path, x, y, radius) {
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, 2 * Math.PI);
}

/** Shows `text` by the pointer, as text and never as markup. No text hides the tooltip. */
function showTip(event, text) {
  const tip = document.getElementById("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  const room = document.documentElement.clientWidth - 230;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, room))}px`;
  tip.style.top = `${event.clientY + 16}px`;
}
addEventListener("scroll", () => showTip(null, ""), { passive: true });

function elapsed(seconds) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const text = `${two(seconds / 3600)} h ${two((seconds / 60) % 60)} min`;
  return seconds % 60 >= 1 ? `${text} ${two(seconds % 60)} s` : text;
}

/** A section's slider and play button. While it plays, `position` lies between two frames. */
class Player {
  constructor(section, seconds, draw) {
    Object.assign(this, { seconds, draw, position: 0, request: null });
    [this.button, this.slider, this.clock] = section.querySelector(".player").children;
    this.slider.max = seconds.length - 1;
    this.slider.disabled = this.button.disabled = seconds.length < 2;
    this.slider.addEventListener("input", () => this.stopAt(this.slider.valueAsNumber));
    this.button.addEventListener("click", () =>
      this.request === null ? this.play() : this.stopAt(this.frame),
    );
    new ResizeObserver(() => this.moveTo(this.position)).observe(section);
  }

  get frame() {
    return Math.floor(this.position);
  }

  moveTo(position) {
    this.position = position;
    this.slider.value = this.frame;
    this.clock.value = elapsed(this.seconds[this.frame]);
    this.slider.setAttribute("aria-valuetext", this.clock.value);
    this.draw();
  }

  stopAt(frame) {
    cancelAnimationFrame(this.request);
    this.request = null;
    this.button.textContent = "Play";
    this.moveTo(frame);
  }

  play() {
    const last = this.seconds.length - 1;
    const [first, started] = [this.frame < last ? this.frame : 0, performance.now()];
    const advance = () => {
      const position = first + ((performance.now() - started) / 1000) * FRAMES_PER_SECOND;
      if (position >= last) return this.stopAt(last);
      this.moveTo(position);
      this.request = requestAnimationFrame(advance);
    };
    this.button.textContent = "Pause";
    advance();
  }
}
