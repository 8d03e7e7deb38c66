// A section's slider and play button.

const FRAMES_PER_SECOND = 3;

function elapsed(seconds) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const text = `${two(seconds / 3600)} h ${two((seconds / 60) % 60)} min`;
  return seconds % 60 >= 1 ? `${text} ${two(seconds % 60)} s` : text;
}

/** While it plays, `position` lies between two frames. */
class Player {
  constructor(section, seconds, draw, inWords = elapsed) {
    Object.assign(this, { seconds, draw, inWords, position: 0, request: null });
    [this.button, this.slider, this.clock] = section.querySelector(".player").children;
    this.slider.max = seconds.length - 1;
    this.slider.disabled = this.button.disabled = seconds.length < 2;
    this.slider.addEventListener("input", () => this.stopAt(this.slider.valueAsNumber));
    this.button.addEventListener("click", () =>
      this.request === null ? this.play() : this.stopAt(this.frame),
    );
  }

  get frame() {
    return Math.floor(this.position);
  }

  moveTo(position) {
    this.position = position;
    this.slider.value = this.frame;
    this.clock.value = this.inWords(this.seconds[this.frame]);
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
