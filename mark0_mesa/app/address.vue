<template>
  <div class="address">
    <v-btn text @click="copy">{{ copied ? "Copied" : "Copy link" }}</v-btn>
    <input v-show="shown" ref="box" :value="link" readonly aria-label="The link" @blur="shown = false" />
    <div v-if="earlier && state" class="message earlier" role="status">
      <span>This tab has other work of yours on this link.</span>
      <v-btn outlined small @click="swap">Switch to it</v-btn>
      <button aria-label="Dismiss" @click="earlier = null"></button>
    </div>
  </div>
</template>

<script>
// The tab's own storage outlasts a reload, and a browser that was put to sleep. Each visit adds a
// random fragment to its address. A reload and Back keep that, but a link that is opened lacks it.
// A visit's record has its state and step, the state that it `opened` with, and any `earlier` work.
const linkKey = () => `mark0${location.search}`; // the latest work on this link
const reload = () => location.reload();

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
    const saved = location.hash ? load(linkKey() + location.hash) : null;
    if (!saved) history.replaceState(history.state, "", `#${Math.random().toString(36).slice(2, 6)}`);
    this.visitKey = linkKey() + location.hash;
    [this.opened, this.earlier] = saved ? [saved.opened, saved.earlier] : [null, load(linkKey())];
    this.restore(saved ? [saved.state, saved.step] : ["", 0]);
    this.timer = setInterval(this.save, 1000);
    window.addEventListener("pagehide", this.save);
    window.addEventListener("hashchange", reload); // a link that differs only there loads no page
  },
  destroyed() {
    clearInterval(this.timer);
    window.removeEventListener("pagehide", this.save);
    window.removeEventListener("hashchange", reload);
  },
  watch: {
    state(state) {
      this.opened ??= state;
      if (this.earlier?.state === this.opened) this.earlier = null;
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
      const work = { state: this.state, step: this.step() };
      if (!work.state || work.step === null) return;
      try {
        sessionStorage.setItem(this.visitKey, JSON.stringify({ ...work, opened: this.opened, earlier: this.earlier }));
        if (work.state !== this.opened) sessionStorage.setItem(linkKey(), JSON.stringify(work));
      } catch {
        // Storage is switched off, or full.
      }
    },
    swap() {
      this.go_back([this.earlier.state, this.earlier.step]);
      this.earlier = this.state === this.opened ? null : { state: this.state, step: this.step() };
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
