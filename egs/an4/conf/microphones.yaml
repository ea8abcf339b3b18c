# The test conditions of the AN4 recipe. The five microphones follow chapter 7 of Baumgärtner,
# "Kanalkompensation in der Spracherkennung", which describes them in words and plots but gives no numbers.
# These come from that description and from room acoustics, and were fixed before anything was recognised.
#
#   response               [Hz, dB] points, relative to AN4's own headset
#   rt60                   reverberation time in seconds
#   direct_to_reverberant  energy ratio in dB
#   snr                    active speech level over noise level at the microphone's output, in dB
#
# The room is a seminar room of 150 cubic metres with an RT60 of 0.5 s. A talker's direct and reverberant
# sound are then equal at 1.4 m, and the ratio is 4 dB at 0.9 m and 15 dB at 0.25 m.

# Each utterance draws one. No noise is in both lists.
noises:
  dev: [cafe, road, train]
  test: [restaurant, supermarket, airport, highway, inside-a-train]

microphones:
  matched: {}

  # Sennheiser HME 1410K: made for speech, and lifts 500 to 5000 Hz.
  headset1:
    response: [[100, -6], [300, -2], [500, 1], [1000, 3], [3000, 5], [5000, 2], [8000, -5]]
    snr: 30

  # Sennheiser HMD 410: Baumgärtner's reference. It differs from training only by the recorder's electronics.
  headset2:
    response: [[50, -4], [150, 1], [400, 2], [1500, 0], [4000, -2], [8000, -3]]
    snr: 30

  # Audio-Technica AT 9750: an all-round microphone with a fair response, on the table 0.9 m away. It lacks
  # a headset's bass from proximity, and the table's surface adds 3 dB to the direct sound.
  table:
    response: [[50, -22], [200, -12], [500, -6], [1200, -4], [2500, -8], [4000, -5], [6000, -10], [8000, -15]]
    rt60: 0.5
    direct_to_reverberant: 7
    snr: 15

  # Audio-Technica AT 9820X: strongly directional, 0.9 m away and shared by two talkers, so off its axis.
  # That costs it its advantage over the room, and colours it. Baumgärtner's worst.
  stand:
    response: [[50, -30], [200, -19], [500, -11], [1000, -7], [2000, -6], [3200, -14], [4500, -10], [8000, -22]]
    rt60: 0.5
    direct_to_reverberant: 4
    snr: 10

  # On the chest, 0.25 m from the mouth and 3 dB off its axis: very dull, with little output.
  lapel:
    response: [[50, -14], [200, -8], [700, -5], [1200, -11], [2500, -20], [4000, -27], [8000, -36]]
    rt60: 0.5
    direct_to_reverberant: 12
    snr: 20

  # Not Baumgärtner's: the training microphone in noise.
  noisy:
    snr: 10
