<template>
  <div class="address">
    <v-btn text @click="copy">{{ copied ? "Copied" : "Copy link" }}</v-btn>
    <input v-show="shown" ref="box" :value="link" readonly aria-label="The link" @blur="shown = false" />
    <div v-if="earlier && state" class="message earlier" role="status">
      <span>This link was opened afresh. This tab also has your earlier work on it.</span>
      <v-btn outlined small @click="goBack">Go back to my work</v-btn>
      <button aria-label="Dismiss" @click="earlier = null"></button>
    </div>
  </div>
</template>

<script>
// The tab's own storage outlasts a reload, and a browser that was put to sleep. Each visit adds a
// random fragment to its address. A reload and Back keep that, but a link that is opened lacks it.
const linkKey = () => `mark0${location.search}`;
const visitKey = () => linkKey() + location.hash;

function load(key) {
  try {
    return JSON.parse(sessionStorage.getItem(key));
  } catch {
    return null; // storage is switched off
  }
}

module.exports = {
  data: () => ({ link: "", shown: false, copied: false, earlier: null }),
  mounted() {
    const saved = location.hash ? load(visitKey()) : null;
    if (!saved) {
      this.earlier = load(linkKey());
      history.replaceState(history.state, "", `#${Math.random().toString(36).slice(2, 6)}`);
    }
    this.restore(saved ? [saved.state, saved.step] : ["", 0]);
    this.timer = setInterval(this.save, 1000);
    window.addEventListener("pagehide", this.save);
  },
  destroyed() {
    clearInterval(this.timer);
    window.removeEventListener("pagehide", this.save);
  },
  watch: {
    state(state, before) {
      if (!before && this.earlier && this.earlier.state === state) this.earlier = null; // no work was done
      this.$nextTick(this.save);
    },
  },
  methods: {
    // The step changes with every frame, so it travels with the picture.
    step() {
      const mark = document.querySelector("[data-step]");
      return mark ? Number(mark.dataset.step) : null;
    },
    save() {
      const saved = { state: this.state, step: this.step() };
      try {
        if (!saved.state || saved.step === null) return;
        sessionStorage.setItem(visitKey(), JSON.stringify(saved));
        if (!this.earlier) sessionStorage.setItem(linkKey(), JSON.stringify(saved));
      } catch {
        // Storage is switched off, or full.
      }
    },
    goBack() {
      this.go_back([this.earlier.state, this.earlier.step]);
      this.earlier = null;
    },
    async copy() {
      const step = this.query.startsWith("challenge=") ? 0 : this.step();
      this.link = `${location.origin}${location.pathname}?${this.query}${step ? `&step=${step}` : ""}`;
      this.shown = true;
      await this.$nextTick();
      this.$refs.box.focus();
      this.$refs.box.select();
      // navigator.clipboard needs HTTPS, which a classroom's server lacks.
      this.copied = document.execCommand("copy");
      // The box covers other controls, so it stays only if the link must be copied by hand.
      if (this.copied) setTimeout(() => (this.copied = this.shown = false), 2000);
    },
  },
};
</script>
