id: denm_doa_locator
label: DOA Locator
flags: [python]

parameters:
- id: forget_after
  label: Forget after (s)
  dtype: real
  default: '0'
- id: interval
  label: Update every (s)
  dtype: real
  default: '1'
  hide: part
- id: bias_deg
  label: Station's bias (deg)
  dtype: real
  default: '0.1'
- id: frequency_tolerance_hz
  label: Same frequency within (Hz)
  dtype: real
  default: '2500'
  hide: part

inputs:
- domain: message
  id: doa
- domain: message
  id: command
  optional: true

outputs:
- domain: message
  id: fixes
  optional: true
- domain: message
  id: doa
  optional: true

asserts:
- ${ forget_after >= 0 }
- ${ 0.01 <= interval <= 3600 }
- ${ 0 <= bias_deg <= 45 }
- ${ frequency_tolerance_hz >= 0 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.doa_locator(
        ${forget_after},
        ${interval},
        bias_deg=${bias_deg},
        frequency_tolerance_hz=${frequency_tolerance_hz},
    )
  callbacks:
  - set_forget_after(${forget_after})

documentation: |-
  Finds transmitters from the bearings of one moving station, or of several fixed ones. Each fix has an ellipse that holds the transmitter 95% of the time. Where the bearings give no range, it says so instead.

  The results need a place and a heading, so put a Station before it. A DOA Tracker between them lets it treat a hopper as one transmitter.

  Forget after: how long a bearing counts; 0 is for ever. Set it for transmitters that move.
  Station's bias: the RMS error of the array's alignment with north. Two or three fixed stations cannot find this out for themselves.
  command: ("clear", True) forgets every bearing.

file_format: 1
