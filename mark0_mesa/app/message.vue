<template>
  <div :class="text ? kind : 'silent'" :role="kind.includes('refusal') ? 'alert' : 'status'">
    <component :is="tag">{{ text }}</component>
    <button v-if="text && can_dismiss" aria-label="Dismiss" @click="dismiss(null)"></button>
  </div>
</template>

<script>
module.exports = {
  mounted() {
    this.reveal();
  },
  watch: { text: "reveal" },
  methods: {
    // A parameter can have two sliders, and so two copies of its message. One of them is enough.
    async reveal() {
      await new Promise(requestAnimationFrame);
      const isShown = (message) => {
        const { left, right, top, bottom } = message.getBoundingClientRect();
        return [top + 2, bottom - 2].every((y) => message.contains(document.elementFromPoint((left + right) / 2, y)));
      };
      const copies = [...document.getElementsByClassName(this.kind)].filter((m) => m.innerText === this.$el.innerText);
      if (this.text && !copies.some(isShown)) this.$el.scrollIntoView({ block: "center" });
    },
  },
};
</script>
