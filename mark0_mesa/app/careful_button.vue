<template>
  <div class="careful">
    <v-btn outlined @click="press">{{ label }}</v-btn>
    <div v-if="isAsking" class="question" role="alertdialog" :aria-label="question" @keydown.esc="isAsking = false">
      <div>
        <p>{{ question }}</p>
        <v-btn ref="keep" color="primary" @click="answer(false, $event)">Keep it</v-btn>
        <v-btn outlined :disabled="!isArmed" @click="answer(true, $event)">Discard it</v-btn>
      </div>
    </div>
  </div>
</template>

<script>
// The second click of a double click, or a key that is held down, must not answer the question.
module.exports = {
  data: () => ({ isAsking: false, isArmed: false }),
  methods: {
    press(event) {
      if (event.detail > 1) return;
      if (!this.question) return this.confirm(null);
      [this.isAsking, this.isArmed] = [true, false];
      setTimeout(() => (this.isArmed = true), 600);
      this.$nextTick(() => this.$refs.keep.$el.focus());
    },
    answer(isSure, event) {
      if (event.detail > 1) return;
      this.isAsking = false;
      this.$el.firstChild.focus();
      if (isSure) this.confirm(null);
    },
  },
};
</script>
