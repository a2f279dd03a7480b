<template>
  <div class="address">
    <v-btn text @click="copy">{{ copied ? "Copied" : "Copy link" }}</v-btn>
    <input v-show="shown" ref="box" :value="link" readonly aria-label="The link" @blur="shown = false" />
  </div>
</template>

<script>
const key = () => `mark0${location.search}`; // each link has its own, so that Back finds it again

module.exports = {
  data: () => ({ link: "", shown: false, copied: false }),
  mounted() {
    // The tab's own storage outlasts a reload, and a browser that was put to sleep.
    let saved = null;
    try {
      saved = JSON.parse(sessionStorage.getItem(key()));
    } catch {
      // Storage is switched off.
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
    state() {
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
        if (saved.state && saved.step !== null) sessionStorage.setItem(key(), JSON.stringify(saved));
      } catch {
        // Storage is switched off, or full.
      }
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
