<template>
  <div class="field">
    <v-slider
      v-if="slider" v-model="position" :min="slider.min" :max="slider.max" :step="slider.step" :aria-label="label"
      dense hide-details @start="isDragged = true" @end="isDragged = false" @change="send"
    ></v-slider>
    <v-text-field
      ref="box" v-model="shown" :label="slider ? '' : label" :aria-label="label" :error="is_refused" autocomplete="off"
      dense hide-details @input.native="isDirty = true" @focus="select" @focusout.native="leave"
      @keydown.enter="enter" @keydown.esc="escape"
    ></v-text-field>
  </div>
</template>

<script>
// The server's `text` is shown only while the visitor has no edit of their own here. An edit is
// numbered, and is sent again until the server has `answered` it, since a connection can drop.
module.exports = {
  data: () => ({ shown: "", position: 0, isDirty: false, isDragged: false, sent: null }),
  mounted() {
    this.box = this.$el.querySelector(".v-text-field input");
    this.refresh();
    this.timer = setInterval(this.resend, 1000);
    document.addEventListener("click", this.beforeClick, true);
  },
  destroyed() {
    clearInterval(this.timer);
    document.removeEventListener("click", this.beforeClick, true);
  },
  watch: { text: "refresh", slider: "refresh", answered: "refresh" },
  methods: {
    hasFocus() {
      return document.activeElement === this.box;
    },
    select() {
      if (this.hasFocus()) this.box.select();
    },
    refresh() {
      if (this.sent && this.sent.number > this.answered) return;
      this.sent = null;
      if (this.slider && !this.isDragged) this.position = this.slider.value;
      const hasCaret = this.hasFocus() && this.box.selectionEnd - this.box.selectionStart < this.box.value.length;
      if (this.isDirty || hasCaret) return;
      this.shown = this.text;
      this.$nextTick(this.select);
    },
    send(value) {
      this.sent = { number: (this.sent ? this.sent.number : this.answered) + 1, value };
      this.isDirty = false;
      this.resend();
    },
    resend() {
      if (this.sent) this.edit(this.sent);
    },
    commit() {
      if (this.isDirty && (this.sent || this.shown !== this.text)) this.send(this.shown);
      else this.resend();
      this.isDirty = false;
    },
    leave() {
      if (this.hasFocus()) return; // it is the window that has lost the focus
      this.commit();
      this.refresh();
    },
    // A button must act on what the box shows, and on a phone a tap need not move the focus.
    beforeClick(event) {
      if (this.$refs.box.$el.contains(event.target)) return;
      this.box.blur();
      this.resend();
    },
    enter() {
      this.commit();
      this.select();
      this.submit(null);
    },
    escape() {
      this.isDirty = false;
      this.select();
      this.refresh();
      this.dismiss(null);
    },
  },
};
</script>
