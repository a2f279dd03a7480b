<template>
  <div class="picture" v-html="html" @mousedown="choose"></div>
</template>

<script>
module.exports = {
  mounted() {
    document.addEventListener("visibilitychange", this.report);
    if (document.hidden) this.report();
  },
  destroyed() {
    document.removeEventListener("visibilitychange", this.report);
  },
  methods: {
    report() {
      try {
        this.seen(!document.hidden);
      } catch {
        // The page is closing, and the server has already let go of it.
      }
    },
    // On mousedown, since a redraw can replace the cell before the button comes up again.
    choose(event) {
      const cell = event.target.dataset.cell;
      if (cell) this.pick(cell);
    },
  },
};
</script>
