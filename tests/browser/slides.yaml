version: 1
about: Slides that a marker calls up
language: fr
texts: {page.ended: "Merci, c’est fini."}
photodiode: {corner: bottom-right, channel: Cz}
stimuli:
  png: ../fixtures/stimuli/flag.png
  jpg: ../fixtures/stimuli/flag.jpg
  svg: ../fixtures/stimuli/flag.svg
  wav: ../fixtures/stimuli/tone.wav
  mp3: ../fixtures/stimuli/tone.mp3
  ogg: ../fixtures/stimuli/tone.ogg
  opus: ../fixtures/stimuli/tone.opus
  "</script><script>window.ran = true</script>": ../fixtures/stimuli/flag.svg
stages:
  - id: paradigm
    plugin: ../fixtures/rogue.wasm#slides
    params:
      slides:
        - {name: blank}
        - {name: png, picture: png}
        - {name: jpg, picture: jpg}
        - {name: svg, picture: svg}
        - {name: both, picture: png}
        - {name: faint, picture: png, options: opacity=0.5}
        - {name: blurred, picture: png, options: blur=0.1 width=4 height=2}
        - {name: hostile, picture: "</script><script>window.ran = true</script>"}
        - {name: french, text: &french "Fixez la croix au milieu, puis cliquez sur le drapeau.", options: align=start}
        - {name: french-end, text: *french, options: align=end}
        - {name: hebrew, text: "הביטו בצלב שבמרכז המסך, ואז לחצו על הדגל כאשר הוא מופיע.", options: align=start}
        - {name: wav, sound: wav, options: looped}
        - {name: mp3, sound: mp3, options: looped}
        - {name: ogg, sound: ogg, options: looped}
        - {name: opus, sound: opus, options: looped}
        - {name: quiet, sound: wav, options: looped volume=0.2}
        - {name: once, sound: wav}
        - {name: secret, text: "Where was it?", options: secret}
        - {name: presses, options: presses}
        - {name: strokes, options: strokes}
  - id: feedback
    plugin: ../fixtures/rogue.wasm#overlay
    params:
      slides:
        - {name: blank}
        - {name: corner, picture: png, options: x=1.5 y=0.5}
        - {name: both, picture: png, options: x=-0.2 width=0.4}
