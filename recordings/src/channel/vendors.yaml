# How headsets and their programs lay out their channels.
#
# A `named` layout applies to a file of any format that has all the names in `has`; the first such
# layout wins. A column takes the first rule that fits its name, and a column without a rule is
# judged as in any other file. `*` stands for anything; case does not count, nor `_` against a space.
# Roles: eeg, motion, other, marker, pin (a digital input) and redundant (no channel in a table).
# `unit` is used where the file states none.
named:
  - name: Mind Monitor
    format: Mind Monitor CSV
    has: [RAW_TP9, RAW_AF7]
    columns:
      - { names: [RAW_*], role: eeg, unit: uV, meaning: an electrode }
      - { names: [AUX_*], role: other, unit: uV, meaning: a spare input }
      - { names: [Delta_*, Theta_*, Alpha_*, Beta_*, Gamma_*], role: other, unit: B, meaning: a band power }
      - { names: [Accelerometer_*], role: motion, unit: g, meaning: an accelerometer }
      - { names: [Gyro_*], role: motion, unit: deg/s, meaning: a gyroscope }
      - { names: [HSI_*, HeadBandOn], role: other, meaning: the quality of contact }
      - { names: [Elements], role: marker, meaning: "blinks, jaw clenches and markers" }

  - name: muse-lsl
    format: muse-lsl CSV
    has: [timestamps, TP9]
    columns: &muse
      - { names: [TP9, AF7, AF8, TP10], role: eeg, unit: uV, meaning: an electrode }
      - { names: ["* AUX"], role: other, unit: uV, meaning: a spare input }

  - name: Muse
    format: Muse CSV
    has: [TP9, AF7, AF8, TP10, Right AUX]
    columns: *muse

  - name: BioSemi's LSL program
    format: BioSemi CSV
    has: [Trig1, EX1]
    columns:
      - { names: [EX*], role: other, unit: uV, meaning: an external electrode }

  - name: EmotivPRO
    format: EmotivPRO CSV
    has: [EEG.Counter, EEG.Interpolated]
    columns:
      - { names: [OriginalTimestamp], role: redundant, meaning: the time before smoothing }
      - { names: [MarkerIndex, MarkerType], role: redundant, meaning: "a marker's number or type" }
      - { names: [MarkerValueInt, EEG.MarkerHardware], role: marker, meaning: marker codes }
      - { names: [EEG.Counter], role: other, meaning: the sample counter }
      - { names: [EEG.Interpolated], role: other, meaning: a flag on interpolated samples }
      - { names: [EEG.RawCq, CQ.*, EQ.*], role: other, meaning: the quality of contact or signal }
      - { names: [EEG.*Battery*, EEG.Fw*], role: other, meaning: the state of the device }
      - { names: [POW.*], role: other, meaning: a band power }
      - { names: [PM.*, FE.*, MC.*], role: other, meaning: a figure computed from the EEG }
      - { names: [MOT.Counter*, MOT.Interpolated*], role: other, meaning: the state of the device }
      - { names: [MOT.*], role: motion, meaning: a motion sensor }
      - { names: [EEG.*], role: eeg, unit: uV, meaning: an electrode }

  - name: Emotiv
    format: Emotiv CSV
    has: [COUNTER, INTERPOLATED]
    columns:
      - { names: [MarkerIndex, MarkerType], role: redundant, meaning: "a marker's number or type" }
      - { names: [MARKER, MARKERS, MARKER_HARDWARE, MarkerValueInt], role: marker, meaning: marker codes }
      - names: [AF3, F7, F3, FC5, T7, P7, O1, O2, P8, T8, FC6, F4, F8, AF4, Pz]
        role: eeg
        unit: uV
        meaning: an electrode

  - name: OpenBCI GUI
    format: OpenBCI GUI text
    has: [EXG Channel 0]
    columns:
      - { names: [EXG Channel *], role: eeg, unit: uV, meaning: an electrode }
      - { names: [Accel Channel *], role: motion, unit: g, meaning: an accelerometer }
      - { names: [Digital Channel *], role: pin, meaning: a digital pin }
      - { names: [Analog Channel *], role: other, meaning: an analogue pin }
      - { names: [Other*, Aux Channel *], role: other, meaning: auxiliary data }
      - { names: [Not Used], role: redundant, meaning: a part of the packet that holds no measurement }
      - { names: [Timestamp (Formatted)], role: redundant, meaning: the time again }

  - name: NeuroSky
    format: NeuroSky CSV
    has: [attention, meditation]
    columns:
      # ThinkGear's raw value is in counts of its converter, not in microvolts.
      - names: [raw, rawEeg, raw_eeg, eegRaw, eegRawValue, rawValue, raw_value, rawData, raw_data, rawWave, Electrode]
        role: eeg
        meaning: the electrode
      - { names: [eegRawValueVolts], role: redundant, meaning: the electrode again }
      - { names: [poorSignal*, poor_signal*, signal*, "*quality*"], role: other, meaning: the quality of contact }

  - name: Unicorn
    format: Unicorn CSV
    has: [EEG 8, Validation Indicator]
    rate_hz: 250
    columns:
      - { names: [EEG *], role: eeg, unit: uV, meaning: an electrode }
      - { names: [Accelerometer *], role: motion, unit: g, meaning: an accelerometer }
      - { names: [Gyroscope *], role: motion, unit: deg/s, meaning: a gyroscope }

  - name: DSI-Streamer
    format: DSI-Streamer CSV
    has: [ADC_Status, ADC_Sequence]
    columns:
      - { names: [Time_Offset, ADC_*], role: other, meaning: the state of the device }
      - { names: [CM], role: other, unit: uV, meaning: the common-mode follower }
      - { names: [X1, X2, X3], role: other, unit: uV, meaning: a spare input }
      - { names: [LE], role: other, unit: uV, meaning: the linked ears }

# An `unnamed` layout gives names to columns, which are then judged as above. It lists the columns
# before the time stamp, and is chosen by their number. `{0-7}` counts. BrainFlow's are those of
# `BoardShim.get_board_descr` in version 5.24.
unnamed:
  - writer: brainflow
    boards: Callibri or Synchroni Uno
    unlike: Callibri's EMG and ECG
    columns: [Sample Index, EXG Channel 0]
  - writer: brainflow
    boards: Muse 2016 or Enophone
    columns: [Sample Index, "EXG Channel {0-3}"]
  - writer: brainflow
    boards: Muse 2, Muse S, BrainBit or Explore 4
    columns: [Sample Index, "EXG Channel {0-3}", Other]
  - writer: brainflow
    boards: PiEEG or another with 8 electrodes
    unlike: Muse S Athena, which has 4
    columns: [Sample Index, "EXG Channel {0-7}"]
  - writer: brainflow
    boards: Neurosity Crown, Notion or Explore 8
    unlike: BrainBit, which has 4 electrodes
    columns: [Sample Index, "EXG Channel {0-7}", Other]
  - writer: brainflow
    boards: NeuroPawn Knight or BioListener
    columns: [Sample Index, "EXG Channel {0-7}", "Other {0-1}"]
  - writer: brainflow
    boards: ANT Neuro with 8 channels
    unlike: the EE-410, which records EMG
    columns: [Sample Index, "EXG Channel {0-7}", "Other {0-2}"]
  - writer: brainflow
    boards: Ganglion
    columns: [Sample Index, "EXG Channel {0-3}", "Accel Channel {0-2}", "Resistance {0-4}"]
  - writer: brainflow
    boards: Unicorn
    columns: ["EXG Channel {0-7}", "Accel Channel {0-2}", "Gyro Channel {0-2}", Battery, Sample Index, Validation]
  - writer: brainflow
    boards: ANT Neuro with 16 channels
    unlike: NeuroPawn Knight with motion sensors, which has 8 electrodes
    columns: [Sample Index, "EXG Channel {0-15}", "Other {0-2}"]
  - writer: brainflow
    boards: Cyton
    columns: [Sample Index, "EXG Channel {0-7}", "Accel Channel {0-2}", Not Used, Digital Channel 0 (D11),
              Digital Channel 1 (D12), Digital Channel 2 (D13), Digital Channel 3 (D17), Not Used,
              Digital Channel 4 (D18), "Analog Channel {0-2}"]
  - writer: brainflow
    boards: Ganglion over WiFi
    unlike: NTL, which has 8 electrodes
    columns: [Sample Index, "EXG Channel {0-3}", "Accel Channel {0-2}", "Other {0-6}", "Analog Channel {0-2}",
              "Resistance {0-4}"]
  - writer: brainflow
    boards: Galea
    columns: [Sample Index, "Other {0-7}", "EXG Channel {0-15}", "Other {8-9}"]
  - writer: brainflow
    boards: Cyton with Daisy, or the synthetic board
    columns: [Sample Index, "EXG Channel {0-15}", "Accel Channel {0-2}", Not Used, Digital Channel 0 (D11),
              Digital Channel 1 (D12), Digital Channel 2 (D13), Digital Channel 3 (D17), Not Used,
              Digital Channel 4 (D18), "Analog Channel {0-2}"]
  - writer: brainflow
    boards: ANT Neuro EE-511
    columns: [Sample Index, "EXG Channel {0-23}", "Other {0-6}"]
  - writer: brainflow
    boards: FreeEEG32 or IronBCI 32
    columns: [Sample Index, "EXG Channel {0-31}"]
  - writer: brainflow
    boards: Explore+ 32
    columns: [Sample Index, "EXG Channel {0-31}", Other]
  - writer: brainflow
    boards: ANT Neuro with 32 channels
    columns: [Sample Index, "EXG Channel {0-31}", "Other {0-2}"]
  - writer: brainflow
    boards: ANT Neuro with 32 channels and bipolar inputs
    columns: [Sample Index, "EXG Channel {0-31}", "Other {0-26}"]
  - writer: brainflow
    boards: ANT Neuro with 64 channels
    columns: [Sample Index, "EXG Channel {0-63}", "Other {0-2}"]
  - writer: brainflow
    boards: ANT Neuro with 64 channels and bipolar inputs
    columns: [Sample Index, "EXG Channel {0-63}", "Other {0-26}"]
  - writer: brainflow
    boards: FreeEEG128
    columns: [Sample Index, "EXG Channel {0-127}"]

  # The .easy files of Enobio and Starstim, after the maker's "Files & Formats".
  - { writer: neuroelectrics, boards: Enobio 8, columns: ["Ch{1-8} (nV)", Trigger] }
  - { writer: neuroelectrics, boards: Enobio 8, columns: ["Ch{1-8} (nV)", Aux, Trigger] }
  - { writer: neuroelectrics, boards: Enobio 8, columns: ["Ch{1-8} (nV)", "Accel {1-3}", Trigger] }
  - { writer: neuroelectrics, boards: Enobio 8, columns: ["Ch{1-8} (nV)", "Accel {1-3}", Aux, Trigger] }
  - { writer: neuroelectrics, boards: Enobio 20, columns: ["Ch{1-20} (nV)", Trigger] }
  - { writer: neuroelectrics, boards: Enobio 20, columns: ["Ch{1-20} (nV)", Aux, Trigger] }
  - { writer: neuroelectrics, boards: Enobio 20, columns: ["Ch{1-20} (nV)", "Accel {1-3}", Trigger] }
  - { writer: neuroelectrics, boards: Enobio 20, columns: ["Ch{1-20} (nV)", "Accel {1-3}", Aux, Trigger] }
  - { writer: neuroelectrics, boards: Enobio 32, columns: ["Ch{1-32} (nV)", Trigger] }
  - { writer: neuroelectrics, boards: Enobio 32, columns: ["Ch{1-32} (nV)", Aux, Trigger] }
  - { writer: neuroelectrics, boards: Enobio 32, columns: ["Ch{1-32} (nV)", "Accel {1-3}", Trigger] }
  - { writer: neuroelectrics, boards: Enobio 32, columns: ["Ch{1-32} (nV)", "Accel {1-3}", Aux, Trigger] }

  # Unicorn Recorder's tables, and a stream whose name begins with `UN-` or `Unicorn`.
  - writer: unicorn
    boards: Unicorn
    columns: ["EEG {1-8}", Accelerometer X, Accelerometer Y, Accelerometer Z, Gyroscope X, Gyroscope Y, Gyroscope Z,
              Battery Level, Counter, Validation Indicator]
