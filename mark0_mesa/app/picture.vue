<template>
  <div class="picture" v-html="html" @mousedown="choose"></div>
</template>

<script>
module.exports = {
  methods: {
    // On mousedown, since a redraw can replace the cell before the button comes up again.
    choose(event) {
      const cell = event.target.dataset.cell;
      if (cell) this.pick(cell);
    },
  },
};
</script>
